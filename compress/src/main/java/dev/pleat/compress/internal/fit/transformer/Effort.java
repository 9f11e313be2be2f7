package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.calibration.Windows;
import dev.pleat.compress.internal.fit.plan.Request;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;

/**
 * How much text a transformer's fit can afford in its time.
 *
 * @param rate the tokens that the source reads in a second
 * @param tokens for the last pass
 */
record Effort(double rate, double seconds, int tokens) {
    /** The last pass takes as long as reading each token so many times. */
    private static final double REFIT_PASSES = 5;

    private static final double REFIT_SHARE = 0.4;
    private static final double PROBE_SHARE = 0.3;
    private static final int FEWEST_TOKENS = 1024;
    private static final int SURVEY_TOKENS = 8192;

    /** One window in so many is kept from all fitting, to judge on. */
    static final int HELD_OUT = 5;

    /** The rate is kept in the journal, so that a resumed run has the same text. */
    static Effort of(Request request, Transformer model, Journal journal) {
        double rate = journal.number("rate-" + request.device(), () -> rate(model, request.settings().options));
        double seconds = 60 * request.goal().minutes();
        int affordable =
                Integer.highestOneBit((int) Math.max(FEWEST_TOKENS, REFIT_SHARE * seconds * rate / REFIT_PASSES));
        return new Effort(rate, seconds, Math.min(request.settings().calibrationTokens, affordable));
    }

    private static double rate(Transformer model, LoadOptions options) {
        List<int[]> window =
                new Windows(1, Math.min(256, model.defaultContextLength()), 0).random(model.vocabularySize());
        Judge judge = new Judge(model, new Calibration(window, options.backend(), options.threads()));
        double best = 0;
        for (int steady = 0; steady < 3; ) { // the first passes run before the kernels are compiled
            long start = System.nanoTime();
            judge.kl(model);
            double rate = window.getFirst().length * 1e9 / Math.max(1, System.nanoTime() - start);
            steady = rate > 1.2 * best ? 0 : steady + 1;
            best = Math.max(best, rate);
        }
        return best;
    }

    int allTokens() {
        return tokens + tokens / (HELD_OUT - 1);
    }

    int surveyTokens() {
        return Math.min(tokens, SURVEY_TOKENS);
    }

    /** For each of so many sites. A probe starts at its site, and so reads a token in about two thirds of the time. */
    int probeTokens(long sites) {
        return (int) (PROBE_SHARE * seconds * rate * 1.5 / sites);
    }

    double refitSeconds() {
        return REFIT_PASSES * tokens / rate;
    }
}
