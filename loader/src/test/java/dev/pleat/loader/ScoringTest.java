package dev.pleat.loader;

import static dev.pleat.loader.GenerationTest.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Score;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import org.junit.jupiter.api.Test;

class ScoringTest {
    /** Gives the token after the last one this probability, and shares the rest evenly. */
    private static LanguageModel counting(double probability, int stride) {
        float favoured = (float) Math.log(probability / (1 - probability) * (TinyModel.VOCABULARY - 1));
        return TinyModel.bigram((previous, token) -> token == previous + (previous < 4 ? 1 : stride) ? favoured : 0)
                .load();
    }

    @Test
    void scoresEveryPositionOfEveryWholeWindowButItsFirst() {
        try (LanguageModel model = counting(0.5, 1)) {
            Score score = model.score(new int[] {1, 2, 3, 50, 51, 9, 100, 7}, 3);

            double miss = 0.5 / (TinyModel.VOCABULARY - 1);
            assertThat(score.scoredTokens()).isEqualTo(4);
            assertThat(score.perplexity()).isCloseTo(Math.pow(0.5 * 0.5 * 0.5 * miss, -0.25), within(1e-4));
        }
    }

    @Test
    void divergenceRunsFromTheReferenceToTheModel() {
        try (LanguageModel reference = counting(0.9, 1);
                LanguageModel model = counting(0.5, 2)) {
            Comparison agreeing = model.compare(reference, new int[] {0, 1, 2, 3}, 4);
            assertThat(agreeing.kl()).isCloseTo(0.9 * Math.log(0.9 / 0.5) + 0.1 * Math.log(0.1 / 0.5), within(1e-6));
            assertThat(agreeing.score().perplexity()).isCloseTo(1 / 0.5, within(1e-5));
            assertThat(agreeing.referenceScore().perplexity()).isCloseTo(1 / 0.9, within(1e-5));

            assertThat(model.compare(reference, new int[] {1, 2, 3, 4, 5}, 5).top1Agreement())
                    .isEqualTo(0.75);
        }
    }

    @Test
    void windowsLongerThanAPassSeeAllOfThemselvesAndNothingElse() {
        int window = 300;
        int[] tokens = TinyModel.tokens(1, 2 * window);
        try (LanguageModel model = TinyModel.llama(1).load()) {
            Engine engine = EngineModel.engineOf(model);
            assertThat(engine.chunkSize()).isLessThan(window - 1);
            double surprise = 0;
            for (int start = 0; start < tokens.length; start += window) {
                float[][] logits = new float[window][TinyModel.VOCABULARY];
                engine.forward(
                        new Batch().add(engine.newSequence(), tokens, start, window, Batch.Phase.PROMPT, logits));
                for (int i = 0; i < window - 1; i++) {
                    double total = 0;
                    for (float logit : logits[i]) {
                        total += Math.exp(logit);
                    }
                    surprise += Math.log(total) - logits[i][tokens[start + i + 1]];
                }
            }

            Score score = model.score(tokens, window);
            assertThat(Math.log(score.perplexity())).isCloseTo(surprise / (2 * (window - 1)), within(1e-9));
            assertThat(model.compare(model, tokens, window)).isEqualTo(new Comparison(score, score, 0, 1));
        }
    }

    @Test
    void refusesWhatCannotBeScored() {
        try (LanguageModel model = counting(0.5, 1)) {
            assertRefused(() -> model.score(new int[4], 5), "4 tokens", "window of 5");
            assertRefused(() -> model.score(new int[4], 1), "2 to 512");
            assertRefused(() -> model.score(new int[600], 513), "2 to 512");
            assertRefused(() -> model.score(new int[] {1, 258}, 2), "id 258");
        }
    }
}
