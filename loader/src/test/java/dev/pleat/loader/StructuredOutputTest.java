package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Step;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class StructuredOutputTest {
    private static final List<Message> QUESTION = List.of(Message.user("[1, 2, 3, 1, 2, 3, 1, 2, 3]"));
    private static final String DIGITS = """
            {"type": "array", "items": {"enum": [1, 2, 3]}, "minItems": 30, "maxItems": 30}""";

    /** It has no idea of JSON, so all that is right in its answers is the constraint's doing. */
    private static TinyModel noise() {
        Random random = new Random(1);
        return TinyModel.bigram((previous, token) -> (float) random.nextGaussian());
    }

    private static GenerationOptions.Builder under(String schema) {
        return GenerationOptions.builder().format(OutputFormat.jsonSchema(schema));
    }

    @Test
    void twoHundredSampledAnswersValidateOrSayThatTheyHitTheLimit() {
        GenerationOptions options =
                GenerationOptions.builder().temperature(2).maxTokens(300).build();
        try (LanguageModel model = noise().load()) {
            assertThat(Schemas.sample(model, 200, options)).isBetween(150, 199);
        }
    }

    @Test
    void penaltiesAndNarrowedDrawsKeepToTheSchema() {
        GenerationOptions options = GenerationOptions.builder()
                .temperature(1)
                .topK(3)
                .topP(0.9)
                .minP(0.05)
                .repetitionPenalty(1.5)
                .frequencyPenalty(1)
                .logitBias(TinyModel.END, 100)
                .logitBias(0xFF, 100)
                .maxTokens(300)
                .build();
        try (LanguageModel model = noise().load()) {
            assertThat(Schemas.sample(model, 20, options)).isGreaterThan(14);
        }
    }

    @Test
    void whatTheModelWouldWriteAnywayIsLeftAsItIs() {
        try (LanguageModel model = TinyModel.saying("[12, true]").load()) {
            Generation answer =
                    model.chat(QUESTION, under("{\"type\": \"array\"}").build());
            assertThat(String.join("", answer)).isEqualTo("[12, true]");
            assertThat(answer.tokens()).as("no end token is waited for").hasSize(10);
            assertThat(answer.finishReason()).isEqualTo(FinishReason.STOP);
        }
    }

    @Test
    void jsonThatEndsAtTheLimitIsWholeAndJsonThatIsCutSaysSo() {
        try (LanguageModel model = TinyModel.llama(1).load()) {
            Generation whole =
                    model.chat(QUESTION, under("{\"const\": true}").maxTokens(4).build());
            assertThat(whole.finishReason()).isEqualTo(FinishReason.STOP);
            Generation cut =
                    model.chat(QUESTION, under("{\"const\": true}").maxTokens(3).build());
            assertThat(cut.finishReason()).isEqualTo(FinishReason.LENGTH);
            assertThat(cut.text()).isEqualTo("tru");
        }
    }

    @Test
    void aNumberEndsWhenTheModelEndsIt() {
        try (LanguageModel model = TinyModel.saying("42").load()) {
            assertThat(model.chat(QUESTION, under("{\"type\": \"integer\"}").build())
                            .tokens())
                    .containsExactly('4', '2', TinyModel.END);
        }
    }

    @Test
    void aStopStringCutsJsonAsItCutsAnyText() {
        try (LanguageModel model = TinyModel.saying("[12, true]").load()) {
            assertThat(model.chat(QUESTION, under("true").stop(", t").build()).text())
                    .isEqualTo("[12");
            assertThat(model.chat(QUESTION, under("true").stop("]x").build()).text())
                    .isEqualTo("[12, true]");
        }
    }

    @Test
    void probabilitiesAreTheModelsOwn() {
        try (LanguageModel model = TinyModel.saying("a").load()) {
            Step first = model.chat(
                            QUESTION,
                            under("{\"const\": 7}").logProbabilities(1).build())
                    .steps()
                    .iterator()
                    .next();
            assertThat(first.text()).isEqualTo("7");
            assertThat(first.logProbability()).isCloseTo(-Math.log(Math.exp(10) + 257), within(1e-5));
            assertThat(first.alternatives().get(0).token()).isEqualTo('a');
        }
    }

    @Test
    void neitherSpeculationNorCompanyChangesAnAnswer() {
        try (LanguageModel model = TinyModel.llama(3).load()) {
            String alone = model.chat(QUESTION, under(DIGITS).build()).text();
            Schemas.assertValid(DIGITS, alone);
            Generation drafted = model.chat(
                    QUESTION, under(DIGITS).draft(Draft.promptLookup()).build());
            assertThat(drafted.text()).isEqualTo(alone);
            assertThat(drafted.speculation().draftedTokens()).isPositive();

            Iterator<String> other = model.chat(
                            QUESTION,
                            under("{\"type\": \"string\", \"minLength\": 200}").build())
                    .iterator();
            StringBuilder shared = new StringBuilder();
            for (String piece : model.chat(QUESTION, under(DIGITS).build())) {
                shared.append(piece);
                assertThat(other.hasNext() ? other.next() : "ended").isNotEmpty();
            }
            assertThat(shared).hasToString(alone);
        }
    }

    @Test
    void aCharacterThatOnlyAStopTokenSpellsIsAnError() {
        try (LanguageModel model = TinyModel.llama(1).load()) {
            assertThatThrownBy(model.chat(QUESTION, under("{\"const\": \"$\"}").build())::text)
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining("no token for what the schema needs next");
        }
    }
}
