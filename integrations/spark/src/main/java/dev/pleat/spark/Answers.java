package dev.pleat.spark;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Step;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.apache.spark.TaskContext;
import org.apache.spark.TaskKilledException;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Writes a batch's answers together, by reading a token from each in turn. */
record Answers(
        ExecutorModel model,
        Generator.Options options,
        boolean chat,
        @Nullable String system) implements Batching.Work {
    static final StructType TYPE = new StructType()
            .add("text", DataTypes.StringType, false)
            .add("finishReason", DataTypes.StringType, false)
            .add("promptTokens", DataTypes.IntegerType, false)
            .add("tokens", DataTypes.IntegerType, false);

    private record Open(int row, Generation answer, Iterator<Step> steps) {}

    Answers {
        Objects.requireNonNull(model, "model");
        if (!options.set(GenerationOptions.builder()).build().tools().isEmpty()) {
            throw new IllegalArgumentException("Nothing runs tools over a column. Ask for a JSON format instead.");
        }
    }

    @Override
    public List<Outcome> run(List<String> texts) {
        LanguageModel loaded = model.languageModel();
        GenerationOptions settings = options.set(GenerationOptions.builder()).build();
        // What would be refused whatever its text is no row's fault. Nothing is computed until it is read.
        start(loaded, settings, "a").close();
        Outcome[] outcomes = new Outcome[texts.size()];
        List<Open> open = new ArrayList<>();
        try {
            for (int row = 0; row < outcomes.length; row++) {
                try {
                    Generation answer = start(loaded, settings, texts.get(row));
                    open.add(new Open(row, answer, answer.steps().iterator()));
                } catch (PleatException e) {
                    outcomes[row] = Outcome.failed(e);
                }
            }
            while (!open.isEmpty()) {
                open.removeIf(next -> advance(next, outcomes));
            }
        } finally {
            open.forEach(unfinished -> unfinished.answer().close());
        }
        return Arrays.asList(outcomes);
    }

    private Generation start(LanguageModel loaded, GenerationOptions settings, String text) {
        if (!chat) {
            return loaded.complete(text, settings);
        }
        Message user = Message.user(text);
        return loaded.chat(system == null ? List.of(user) : List.of(Message.system(system), user), settings);
    }

    /** Reads one token, and says whether the row now has its outcome. */
    private static boolean advance(Open open, Outcome[] outcomes) {
        // Spark interrupts a cancelled task's thread only if its job asked for that.
        if (TaskContext.get().isInterrupted()) {
            throw new TaskKilledException("The task was cancelled.");
        }
        try {
            if (open.steps().hasNext()) {
                open.steps().next();
                return false;
            }
            outcomes[open.row()] = finished(open.answer());
        } catch (PleatException e) {
            outcomes[open.row()] = Outcome.failed(e);
        }
        return true;
    }

    private static Outcome finished(Generation answer) {
        if (answer.finishReason() == FinishReason.CANCELLED) {
            throw new TaskKilledException("The task was interrupted.");
        }
        return Outcome.of(RowFactory.create(
                answer.text(),
                answer.finishReason().name().toLowerCase(Locale.ROOT),
                answer.promptTokens().length,
                answer.tokens().length));
    }
}
