package dev.pleat.runtime.internal.tokenizer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import java.io.StringReader;
import java.io.StringWriter;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Real vocabularies are tested in the loader, which can read GGUF files. */
class GgufVocabularyTest {
    private static final List<String> TOKENS = List.of("<unk>", "<s>", "</s>", "▁", "a", "▁a", "\"\n🙂", "[PAD]");
    private static final float[] SCORES = {0, 0, 0, -1.5f, -0.1f, -1e9f, Float.NEGATIVE_INFINITY, Float.MIN_VALUE};
    private static final int[] TYPES = {2, 3, 3, 1, 1, 1, 4, 5};

    private static GgufVocabulary vocabulary(String model, String pre, float[] scores, int bosId) {
        return new GgufVocabulary(model, pre, TOKENS, scores, TYPES, List.of("▁ a"), bosId, -1, 0, true, null, false);
    }

    @Test
    void jsonFormKeepsEveryValue() {
        GgufVocabulary written = vocabulary("llama", null, SCORES, 1);
        StringWriter json = new StringWriter();
        written.write(json);
        assertThat(GgufVocabulary.read("model.pleat", new StringReader(json.toString())))
                .usingRecursiveComparison()
                .isEqualTo(written);
    }

    @Test
    void vocabularyWithoutASpacePrefixKeepsLeadingSpacesAndSkipsPadding() {
        TextCodec codec = TextCodec.fromGguf("model.gguf", vocabulary("llama", "default", SCORES, 1));
        assertThat(codec.encode("a a</s>a")).containsExactly(1, 4, 5, 2, 4);
        assertThat(codec.decode(new int[] {5, 7, 6})).isEqualTo(" a\"\n🙂");
        assertThat(codec.isSpecial(2)).isTrue();
        assertThat(codec.isSpecial(6)).isFalse();
    }

    @ParameterizedTest
    @CsvSource({
        "gpt2, chameleon, 8, 1, the pre-tokenizer \"chameleon\"",
        "gpt2,          , 8, 1, tokenizer.ggml.pre is missing",
        "gpt2, default,   8, 1, tokenizer.ggml.pre is missing",
        "llama, qwen2,    8, 1, \"qwen2\" with SentencePiece",
        "bert,          , 8, 1, WordPiece",
        "rwkv,          , 8, 1, the tokenizer model \"rwkv\"",
        "llama,         , 7, 1, 8 tokens but 7 scores",
        "llama,         , 8, 9, its BOS token is 9"
    })
    void unknownOrDamagedVocabularyIsRefusedByName(String model, String pre, int scores, int bosId, String message) {
        GgufVocabulary vocabulary = vocabulary(model, pre, Arrays.copyOf(SCORES, scores), bosId);
        assertThatThrownBy(() -> TextCodec.fromGguf("model.gguf", vocabulary))
                .isInstanceOf(PleatException.class)
                .hasMessageStartingWith("model.gguf ")
                .hasMessageContaining(message);
    }
}
