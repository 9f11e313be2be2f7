package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.text.Sampler;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GenerationTest {
    private static final String SAYING = "hé 🌍!";

    private static GenerationOptions.Builder options() {
        return GenerationOptions.builder();
    }

    private static List<String> pieces(Generation generation) {
        List<String> pieces = new ArrayList<>();
        generation.forEach(pieces::add);
        return pieces;
    }

    private static int[] ids(int first, String text, int... last) {
        IntStream bytes = text.chars();
        return IntStream.concat(IntStream.concat(IntStream.of(first), bytes), IntStream.of(last))
                .toArray();
    }

    static void assertRefused(ThrowingCallable call, String... words) {
        assertThatThrownBy(call).isInstanceOf(PleatException.class).hasMessageContainingAll(words);
    }

    @Test
    void streamsWholeCharactersUntilTheStopToken() {
        try (LanguageModel model = TinyModel.saying(SAYING).load()) {
            Generation answer = model.chat("Hi");

            assertThat(pieces(answer)).containsExactly("h", "é", " ", "🌍", "!");
            assertThat(answer.text()).isEqualTo(SAYING);
            assertThat(answer.tokens()).hasSize(10).endsWith('!', TinyModel.END);
            assertThat(answer.finishReason()).isEqualTo(FinishReason.STOP);
            assertThat(answer.timings().prefillTokens()).isEqualTo(answer.promptTokens().length);
            assertThat(answer.timings().decodeTokens()).isEqualTo(9);
            assertThatThrownBy(answer::iterator).isInstanceOf(IllegalStateException.class);
        }
    }

    @Test
    void releasingCachesFreesIdleOnesAndLosesNoTurn() {
        LanguageModel model = TinyModel.saying(SAYING).load();
        assertThat(model.releaseCaches()).isZero();
        model.close();
        assertThat(model.releaseCaches()).isZero();

        GenerationOptions few = options().maxTokens(8).build();
        try (LanguageModel llama = TinyModel.llama(1).load();
                Conversation talk = llama.conversation()) {
            int[] expected = llama.chat("Hi", few).tokens();
            Generation running = talk.send("Hi", few);
            running.iterator().next();
            assertThat(llama.releaseCaches()).isZero();
            assertThat(running.tokens()).isEqualTo(expected);

            assertThat(llama.releaseCaches()).isPositive();
            assertThat(llama.releaseCaches()).isZero();
            Generation next = talk.send("More", few);
            assertThat(next.timings().prefillTokens()).isEqualTo(next.promptTokens().length);
            assertThat(talk.history()).hasSize(4);
        }
    }

    @Test
    void everyStopTokenEndsTheAnswerAndAddsNoText() {
        try (LanguageModel model = TinyModel.saying("ab$cd").load()) {
            Generation answer = model.chat("Hi");
            assertThat(answer.text()).isEqualTo("ab");
            assertThat(answer.tokens()).containsExactly('a', 'b', '$');
        }
    }

    @Test
    void aPromptHasOneBeginningToken() {
        try (LanguageModel model = TinyModel.saying("a").load()) {
            assertThat(model.chat("Hi").promptTokens())
                    .containsExactly(ids(TinyModel.BEGIN, "u:Hi", TinyModel.END, 'a', ':'));
            assertThat(model.complete("Hi").promptTokens()).containsExactly(ids(TinyModel.BEGIN, "Hi"));
            assertThat(model.complete(new int[] {'H'}).promptTokens()).containsExactly('H');
        }
    }

    @Test
    void theTemplateSeesEveryMessageAndVariable() {
        try (LanguageModel model = TinyModel.saying("a").load()) {
            List<Message> messages = List.of(Message.system("1"), Message.assistant("2"), Message.user("3"));
            Generation answer =
                    model.chat(messages, options().templateVariable("note", "*").build());
            assertThat(model.tokenizer().decode(answer.promptTokens())).isEqualTo("<s>s:1</s>a:2</s>u:3</s>*a:");
        }
    }

    @Test
    void aStopStringIsFoundAcrossTokensAndNoneOfItIsShown() {
        try (LanguageModel model = TinyModel.saying("abcdef").load()) {
            Generation stopped =
                    model.chat("Hi", options().stop("bX").stop("cde").build());
            assertThat(pieces(stopped)).containsExactly("a", "b");
            assertThat(stopped.tokens()).containsExactly('a', 'b', 'c', 'd', 'e');
            assertThat(stopped.finishReason()).isEqualTo(FinishReason.STOP);

            assertThat(pieces(model.chat("Hi", options().stop("efg").build())))
                    .containsExactly("a", "b", "c", "d", "ef");
            assertThat(model.chat("Hi", options().stop("bcd").maxTokens(3).build())
                            .text())
                    .isEqualTo("abc");
        }
    }

    @Test
    void aSpecialTokenHasNoTextButCanBeAStopString() {
        TinyModel.Bigram rule = (previous, token) -> token == (previous == 'x' ? TinyModel.BEGIN : 'x') ? 1 : 0;
        try (LanguageModel model = TinyModel.bigram(rule).load()) {
            assertThat(model.chat("Hi", options().maxTokens(5).build()).text()).isEqualTo("xxx");
            assertThat(model.chat("Hi", options().stop("<s>").build()).tokens()).containsExactly('x', TinyModel.BEGIN);
        }
    }

    @Test
    void theTokenLimitAndTheContextEachEndAnAnswer() {
        LoadOptions small = LoadOptions.builder().contextLength(6).build();
        try (LanguageModel model = TinyModel.saying("abcdefgh").load(small)) {
            Generation limited = model.complete(":", options().maxTokens(2).build());
            assertThat(limited.text()).isEqualTo("ab");
            assertThat(limited.finishReason()).isEqualTo(FinishReason.LENGTH);
            Generation full = model.complete(":");
            assertThat(full.text()).isEqualTo("abcd");
            assertThat(full.finishReason()).isEqualTo(FinishReason.LENGTH);

            assertThat(model.complete("123:").text()).isEqualTo("a");
            assertRefused(() -> model.complete("1234:"), "has 6 tokens", "context of 6", "longer context");
        }
    }

    @Test
    void theModelsDefaultsFillWhatIsLeftUnset() {
        GenerationOptions hot = options().temperature(50).maxTokens(3).seed(1).build();
        try (LanguageModel model = TinyModel.saying("abcdef").withDefaults(hot).load()) {
            assertThat(model.chat("Hi").text()).isNotEqualTo("abc");
            assertThat(model.chat("Hi", options().temperature(0).build()).text())
                    .isEqualTo("abc");
        }
    }

    @Test
    void promptsAndGeneratedTokensEachTakeTheirOwnPhase() {
        try (LanguageModel model =
                TinyModel.llama(1, IntegerEncoding.symmetric(4, 32)).load()) {
            int[] prompt = TinyModel.tokens(1, 300); // more than one pass
            GenerationOptions sampled =
                    options().temperature(1).seed(3).maxTokens(60).build();
            int[] actual = model.complete(prompt, sampled).tokens();

            Engine engine = EngineModel.engineOf(model);
            Sampler sampler = new Sampler(sampled, TinyModel.VOCABULARY, prompt);
            float[] logits = new float[TinyModel.VOCABULARY];
            try (Sequence sequence = engine.newSequence()) {
                engine.forward(new Batch().add(sequence, prompt, 0, prompt.length, Batch.Phase.PROMPT, logits));
                for (int i = 0; i < actual.length; i++) {
                    assertThat(actual[i]).isEqualTo(sampler.next(logits));
                    engine.forward(new Batch().add(sequence, actual, i, 1, Batch.Phase.GENERATED, logits));
                }
            }
            assertThat(actual).hasSizeGreaterThan(10);
        }
    }

    @Test
    void callsShareNoStateEvenWhenInterleaved() {
        GenerationOptions sampled =
                options().temperature(1).seed(5).maxTokens(30).build();
        try (LanguageModel model = TinyModel.llama(1).load()) {
            int[] alone = model.complete("Once", sampled).tokens();

            Generation first = model.complete("Once", sampled);
            Iterator<String> other = model.complete("Once more", sampled).iterator();
            first.forEach(piece -> {
                if (other.hasNext()) {
                    other.next();
                }
            });
            assertThat(first.tokens()).hasSizeGreaterThan(10).isEqualTo(alone);
        }
    }

    @Test
    void badPromptsAreRefusedAtTheCall() {
        try (LanguageModel model = TinyModel.saying("a").load()) {
            assertRefused(() -> model.chat(""), "prompt is empty");
            assertRefused(() -> model.chat(List.of()), "prompt is empty");
            assertRefused(() -> model.complete(""), "prompt is empty");
            assertRefused(() -> model.complete(new int[0]), "prompt is empty");
            assertRefused(() -> model.complete(new int[] {1, -1}), "id -1", "vocabulary of 258");
            assertRefused(() -> model.complete(new int[] {258}), "id 258");
            assertRefused(() -> model.chat("x".repeat(600)), "606 tokens", "context of 512");
        }
    }

    @Test
    void aModelWithNoTokenizerWorksInIds() {
        try (LanguageModel model = TinyModel.saying("ab$").withTokenizer(null).load()) {
            assertThat(model.hasTokenizer()).isFalse();
            Generation answer = model.complete(new int[] {':'});
            assertThat(answer.tokens()).containsExactly('a', 'b', '$');
            assertRefused(answer::text, "tiny has no tokenizer");
            assertRefused(answer::iterator, "no tokenizer");
            assertRefused(() -> model.complete("a"), "no tokenizer");
            assertRefused(() -> model.chat("a"), "no tokenizer");
            assertRefused(
                    () -> model.complete(new int[] {1}, options().stop("a").build()), "no tokenizer");
        }
    }

    @Test
    void aModelWithNoUsableTemplateCompletesButDoesNotChat() {
        try (LanguageModel none = TinyModel.saying("ab").withTemplate(null).load();
                LanguageModel broken =
                        TinyModel.saying("ab").withTemplate("{% if").load()) {
            assertThat(none.hasChatTemplate()).isFalse();
            assertRefused(() -> none.chat("Hi"), "no chat template", "--raw", "LoadOptions.chatTemplate");
            assertRefused(none::conversation, "no chat template");
            assertRefused(() -> broken.chat("Hi"), "cannot be parsed");
            assertThat(none.complete(":").text()).isEqualTo("ab");
            assertThat(broken.complete(":").text()).isEqualTo("ab");
        }
    }

    @Test
    void anOverrideReplacesTheTemplate() {
        LoadOptions override =
                LoadOptions.builder().chatTemplate("{{ messages[0].content }}").build();
        try (LanguageModel model = TinyModel.saying("ab").load(override)) {
            assertThat(model.chat("Hi").promptTokens()).containsExactly('H', 'i');
        }
    }

    @Test
    void aTemplateThatWritesNothingIsBlamed() {
        try (LanguageModel model = TinyModel.saying("ab")
                .load(LoadOptions.builder().chatTemplate("").build())) {
            assertThatThrownBy(() -> model.chat("Hi")).hasMessageContainingAll("chat template", "writes nothing");
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "head",
                "blocks.0.attention.value",
                "blocks.2.attention.query",
                "blocks.2.mlp.gate",
                "blocks.2.mlp.down"
            })
    void whatIsNotANumberNeverBecomesTextOrAScore(String layer) {
        for (Backend backend : List.of(Backend.PORTABLE, Backend.VECTOR)) {
            for (Encoding encoding : List.of(FloatEncoding.BF16, IntegerEncoding.symmetric(4, 32))) {
                LoadOptions options = LoadOptions.builder().backend(backend).build();
                try (LanguageModel model =
                        TinyModel.llama(1, encoding).withNanIn(layer).load(options)) {
                    Generation answer = model.chat("Hi", options().maxTokens(1).build());
                    assertRefused(answer::text, "NaN");
                    assertRefused(answer::tokens, "NaN");
                    assertRefused(() -> model.score(new int[] {1, 2}, 2), "NaN");

                    Engine engine = EngineModel.engineOf(model);
                    float[] logits = new float[TinyModel.VOCABULARY];
                    Batch generated =
                            new Batch().add(engine.newSequence(), new int[1], 0, 1, Batch.Phase.GENERATED, logits);
                    Sampler sampler = new Sampler(GenerationOptions.defaults(), logits.length, new int[0]);
                    assertRefused(
                            () -> {
                                engine.forward(generated);
                                sampler.next(logits);
                            },
                            "NaN");
                }
            }
        }
    }
}
