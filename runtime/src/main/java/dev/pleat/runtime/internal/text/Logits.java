package dev.pleat.runtime.internal.text;

import dev.pleat.kernels.PleatException;

/** Reads a row of logits, in which minus infinity rules a token out. */
public final class Logits {
    private Logits() {}

    /** The first of the largest. Every row passes through here, so none that is not numbers becomes text or a score. */
    public static int likeliest(float[] logits) {
        int best = 0;
        float top = Float.NEGATIVE_INFINITY;
        for (int token = 0; token < logits.length; token++) {
            if (!(logits[token] <= top)) {
                top = logits[token];
                best = token;
                if (Float.isNaN(top)) {
                    break;
                }
            }
        }
        if (!Float.isFinite(top)) {
            throw new PleatException("The model computed " + top + " as a logit. Its weights are damaged, or its "
                    + "activations overflow. Fetch it again, or try it at a higher precision.");
        }
        return best;
    }

    /** What to take from each logit to make it a log-probability. */
    static double logSumExp(float[] logits) {
        double top = logits[likeliest(logits)];
        double total = 0;
        for (float logit : logits) {
            total += Math.exp(logit - top);
        }
        return top + Math.log(total);
    }
}
