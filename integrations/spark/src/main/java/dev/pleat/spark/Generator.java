package dev.pleat.spark;

import dev.pleat.runtime.GenerationOptions;
import java.io.Serializable;
import java.util.Objects;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Answers each text in a column of a DataFrame. Immutable. */
public final class Generator {
    private final Answers answers;
    private final Batching batching;

    /** Sets options. It is sent to the executors, so it may capture only what is serializable. */
    @FunctionalInterface
    public interface Options extends Serializable {
        /** Sets options on the builder, and returns it. */
        GenerationOptions.Builder set(GenerationOptions.Builder options);
    }

    private Generator(Answers answers, Batching batching) {
        this.answers = answers;
        this.batching = batching;
    }

    /** Gives each text to the model's chat template as the user's message. */
    public static Generator chat(ExecutorModel model, Options options) {
        return new Generator(new Answers(model, options, true, null), Batching.DEFAULT);
    }

    /** As {@link #chat(ExecutorModel, Options)}, after a system message. */
    public static Generator chat(ExecutorModel model, String system, Options options) {
        return new Generator(
                new Answers(model, options, true, Objects.requireNonNull(system, "system")), Batching.DEFAULT);
    }

    /** Continues each text, with no chat template. */
    public static Generator completion(ExecutorModel model, Options options) {
        return new Generator(new Answers(model, options, false, null), Batching.DEFAULT);
    }

    /** How many answers a task has the model write together. The default is 32. */
    public Generator withBatchSize(int rows) {
        return new Generator(answers, batching.withSize(rows));
    }

    /** A row that the model refuses then gets a null answer, and the reason in this column, in place of failing the job. */
    public Generator withErrorColumn(String name) {
        return new Generator(answers, batching.withErrorColumn(name));
    }

    /**
     * The frame with a new column, which is null where the prompt is. It is a struct of {@code text}, {@code finishReason},
     * {@code promptTokens} and {@code tokens}.
     */
    public Dataset<Row> generate(Dataset<?> frame, Column prompt, String column) {
        return batching.addColumn(frame, prompt, column, Answers.TYPE, answers);
    }
}
