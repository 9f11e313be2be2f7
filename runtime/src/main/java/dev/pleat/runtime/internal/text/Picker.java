package dev.pleat.runtime.internal.text;

import dev.pleat.runtime.Candidate;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Step;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns each row of one answer's logits into a token: constrains it, samples, and reports probabilities if asked. */
public final class Picker {
    private final Sampler sampler;
    private final @Nullable Constraint constraint;
    private final int alternatives;

    /** The row as the model gave it, or null if no probabilities are wanted. */
    private final float @Nullable [] raw;

    public Picker(GenerationOptions options, int vocabularySize, int[] prompt, @Nullable Constraint constraint) {
        this.constraint = constraint;
        sampler = new Sampler(options, vocabularySize, prompt);
        alternatives = options.logProbabilities().orElse(0);
        raw = options.logProbabilities().isPresent() ? new float[vocabularySize] : null;
    }

    /** A step with no text. The logits are overwritten. */
    public Step next(float[] logits) {
        if (raw != null) {
            System.arraycopy(logits, 0, raw, 0, raw.length);
        }
        if (constraint != null) {
            Logits.likeliest(logits); // a mask could hide what is not a number
            constraint.mask(logits);
        }
        int token = sampler.next(logits);
        if (constraint != null) {
            constraint.accept(token);
        }
        return raw == null ? new Step(token, "", Double.NaN, Collections.emptyList()) : scored(token, raw);
    }

    /** Whether the constraint allows nothing more. */
    public boolean isComplete() {
        return constraint != null && constraint.isComplete();
    }

    private Step scored(int token, float[] logits) {
        double total = Logits.logSumExp(logits);
        double own = logits[token] - total;
        List<Candidate> likeliest = new ArrayList<>();
        for (int id = 0; id < logits.length && alternatives > 0; id++) {
            double logProbability = logits[id] - total;
            int place = likeliest.size();
            while (place > 0 && logProbability > likeliest.get(place - 1).logProbability()) {
                place--;
            }
            if (place < alternatives) {
                likeliest.add(place, new Candidate(id, logProbability));
                likeliest
                        .subList(Math.min(alternatives, likeliest.size()), likeliest.size())
                        .clear();
            }
        }
        return new Step(token, "", own, Collections.unmodifiableList(likeliest));
    }
}
