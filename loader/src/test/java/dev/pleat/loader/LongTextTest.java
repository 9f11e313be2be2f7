package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.Tokenizer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** WordPiece, Unigram and whole models on long text. Nothing is timed: at these sizes quadratic work would take hours. */
class LongTextTest {
    private static final Path ENCODERS = Path.of("src/test/resources/encoders");
    private static final String SENTENCE = " The ferry leaves at nine, past the café.";
    private static final int IN_A_MEGABYTE = 1_000_000 / SENTENCE.length();

    @Test
    void tenMegabytesGiveTheIdsOfTheirSentencesForMemoryInProportion() {
        Tokenizer tokenizer = Pleat.tokenizer(ENCODERS.resolve("xlm-roberta"));
        int[] sentence = tokenizer.encodeExactly(SENTENCE);
        long start = allocated();
        tokenizer.encodeExactly(SENTENCE.repeat(IN_A_MEGABYTE));
        long forOne = allocated() - start;
        int[] ids = tokenizer.encodeExactly(SENTENCE.repeat(10 * IN_A_MEGABYTE));
        long forTen = allocated() - start - forOne;

        int[] expected = IntStream.range(0, 10 * IN_A_MEGABYTE * sentence.length)
                .map(i -> sentence[i % sentence.length])
                .toArray();
        assertThat(sentence).hasSizeGreaterThan(5);
        assertThat(Arrays.mismatch(ids, expected)).as("first difference").isEqualTo(-1);
        assertThat(forTen)
                .as("ten times, and twice that for arrays that double")
                .isLessThan(20 * forOne);
    }

    private static long allocated() {
        return ((ThreadMXBean) ManagementFactory.getThreadMXBean()).getCurrentThreadAllocatedBytes();
    }

    /** BERT gives up on a word of more than 100 characters. */
    @Test
    void aMegabyteWordIsOneUnknownWordPiece() {
        Tokenizer tokenizer = Pleat.tokenizer(ENCODERS.resolve("bert"));
        assertThat(tokenizer.encodeExactly("the".repeat(333_333))).isEqualTo(tokenizer.encodeExactly("[UNK]"));
    }

    /** The longest piece costs least for each letter. */
    @Test
    void aMegabyteWordTakesItsLikeliestUnigrams(@TempDir Path folder) throws IOException {
        Files.writeString(folder.resolve("tokenizer.json"), """
                {"model": {"type": "Unigram", "unk_id": 0,
                           "vocab": [["<unk>", 0], ["a", -3], ["aa", -4], ["aaaa", -5]]}}""");
        Files.copy(ENCODERS.resolve("xlm-roberta/config.json"), folder.resolve("config.json"));
        Files.copy(ENCODERS.resolve("xlm-roberta/model.safetensors"), folder.resolve("model.safetensors"));
        assertThat(Pleat.tokenizer(folder).encodeExactly("a".repeat(1_000_000)))
                .hasSize(250_000)
                .containsOnly(3);
    }

    @Test
    void anEncoderEmbedsTheStartOfTenMegabytes() {
        try (TextEncoder encoder = Pleat.textEncoder(ENCODERS.resolve("bert"))) {
            assertThat(encoder.embed(SENTENCE.repeat(10 * IN_A_MEGABYTE)))
                    .isEqualTo(encoder.embed(SENTENCE.repeat(200)))
                    .isNotEqualTo(encoder.embed(SENTENCE));
        }
    }

    @Test
    void aPromptOfTenMegabytesIsRefusedForItsLength() {
        try (LanguageModel model = TinyModel.saying("a").load()) {
            assertThatThrownBy(() -> model.chat(SENTENCE.repeat(10 * IN_A_MEGABYTE)))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining("context of 512");
        }
    }
}
