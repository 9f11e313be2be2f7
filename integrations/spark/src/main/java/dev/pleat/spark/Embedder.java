package dev.pleat.spark;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.TextEncoder;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.apache.spark.TaskKilledException;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;

/** Embeds a column of a DataFrame. Immutable. */
public final class Embedder {
    private final ExecutorModel model;
    private final Batching batching;

    private Embedder(ExecutorModel model, Batching batching) {
        this.model = Objects.requireNonNull(model, "model");
        this.batching = batching;
    }

    /** Embeds with a model that each executor loads as a text encoder. */
    public static Embedder of(ExecutorModel model) {
        return new Embedder(model, Batching.DEFAULT);
    }

    /** How many rows a task gives the model at once. The default is 32. */
    public Embedder withBatchSize(int rows) {
        return new Embedder(model, batching.withSize(rows));
    }

    /** A row that the model refuses then gets a null vector, and the reason in this column, in place of failing the job. */
    public Embedder withErrorColumn(String name) {
        return new Embedder(model, batching.withErrorColumn(name));
    }

    /** The frame with a new {@code array<float>} column, which is null where the text is. */
    public Dataset<Row> embed(Dataset<?> frame, Column text, String column) {
        return batching.addColumn(
                frame, text, column, DataTypes.createArrayType(DataTypes.FloatType, false), new Vectors(model));
    }

    private record Vectors(ExecutorModel model) implements Batching.Work {
        @Override
        public List<Outcome> run(List<String> texts) {
            TextEncoder encoder = model.textEncoder();
            // With no text to blame, this throws only if the model can embed none.
            encoder.embed(List.of());
            return embed(encoder, texts);
        }

        private static List<Outcome> embed(TextEncoder encoder, List<String> texts) {
            try {
                return Arrays.stream(encoder.embed(texts)).map(Outcome::of).toList();
            } catch (PleatException e) {
                if (Thread.currentThread().isInterrupted()) {
                    throw new TaskKilledException("The task was interrupted.");
                }
                return texts.size() == 1
                        ? List.of(Outcome.failed(e))
                        : texts.stream()
                                .map(text -> embed(encoder, List.of(text)).get(0))
                                .toList();
            }
        }
    }
}
