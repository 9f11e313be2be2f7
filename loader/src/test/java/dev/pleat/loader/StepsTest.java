package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Candidate;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Step;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Probabilities, biases and penalties, on models whose logits are known. */
class StepsTest {
    /** Whatever came before, a has logit 3, b has 2, c has 1, and the other 255 tokens have 0. */
    private final LanguageModel model = TinyModel.bigram(
                    (previous, token) -> token >= 'a' && token <= 'c' ? 'd' - token : 0)
            .load();

    private final GenerationOptions.Builder options =
            GenerationOptions.builder().temperature(0).maxTokens(6);

    @AfterEach
    void closeModel() {
        model.close();
    }

    private String text() {
        return model.complete("x", options.build()).text();
    }

    @Test
    void probabilitiesAreTheModelsOwnWhateverWasPicked() {
        double total = Math.log(Math.exp(3) + Math.exp(2) + Math.exp(1) + 255);
        Step step = model.complete(
                        "x", options.logProbabilities(2).logitBias('c', 5).build())
                .steps()
                .iterator()
                .next();

        assertThat(step.text()).isEqualTo("c");
        assertThat(step.logProbability()).isCloseTo(1 - total, within(1e-6));
        assertThat(step.alternatives()).extracting(Candidate::token).containsExactly((int) 'a', (int) 'b');
        assertThat(step.alternatives().get(1).logProbability()).isCloseTo(2 - total, within(1e-6));
    }

    @Test
    void stepsHaveNoProbabilitiesUnlessAsked() {
        Step step = model.complete("x", options.build()).steps().iterator().next();

        assertThat(step.logProbability()).isNaN();
        assertThat(step.alternatives()).isEmpty();
    }

    @Test
    void thePresencePenaltyCountsOnce() {
        options.presencePenalty(2.5);
        assertThat(text()).isEqualTo("abcaaa");
    }

    @Test
    void theFrequencyPenaltyCountsEachUse() {
        options.frequencyPenalty(0.7);
        assertThat(text()).isEqualTo("aababc");
    }

    @Test
    void anAnswerMayIgnoreTheEnd() {
        options.logitBias(TinyModel.END, 9);
        assertThat(model.complete("x", options.build()).tokens()).hasSize(1);
        assertThat(model.complete("x", options.ignoreEnd(true).build()).tokens())
                .hasSize(6);
    }

    @Test
    void aBiasOutsideTheVocabularyIsRefused() {
        options.logitBias(258, 1);
        assertThatThrownBy(this::text).isInstanceOf(PleatException.class).hasMessageContaining("258");
    }
}
