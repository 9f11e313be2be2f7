package dev.pleat.server.internal;

import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Step;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;

/** Runs the models until the JIT has compiled their kernels, which shows in a round that is no quicker than the last. */
public final class WarmUp {
    private static final Duration PATIENCE = Duration.ofSeconds(8);
    private static final double SETTLED = 0.9;
    private static final int PROMPT_TOKENS = 24;
    private static final int ANSWER_TOKENS = 8;

    /** Kernels differ by how many tokens a pass has. */
    private static final int[] BATCHES = {8, 3, 1};

    private WarmUp() {}

    public static void run(Models models) {
        List<String> texts = Collections.nCopies(8, "A few words to read, and then a few more.");
        models.language().ifPresent(model -> repeat(() -> Arrays.stream(BATCHES).forEach(size -> answer(model, size))));
        models.embedder().ifPresent(encoder -> repeat(() -> encoder.embed(texts)));
        models.reranker().ifPresent(encoder -> repeat(() -> encoder.rerank("words", texts)));
    }

    private static void repeat(Runnable round) {
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        double previous = Double.POSITIVE_INFINITY;
        while (deadline - System.nanoTime() > 0) {
            long start = System.nanoTime();
            round.run();
            long took = System.nanoTime() - start;
            if (took > SETTLED * previous) {
                return;
            }
            previous = (double) took;
        }
    }

    /** Answers that are read in turn share their passes. */
    private static void answer(LanguageModel model, int answers) {
        int length = Math.min(PROMPT_TOKENS / answers + 1, model.contextLength() - 1);
        GenerationOptions options = GenerationOptions.builder()
                .maxTokens(answers + ANSWER_TOKENS)
                .ignoreEnd(true)
                .build();
        List<Iterator<Step>> running = new ArrayList<>();
        for (int i = 0; i < answers && length > 0; i++) {
            running.add(model.complete(new int[length], options).steps().iterator());
        }
        while (!running.isEmpty()) {
            running.removeIf(steps -> !steps.hasNext());
            running.forEach(Iterator::next);
        }
    }
}
