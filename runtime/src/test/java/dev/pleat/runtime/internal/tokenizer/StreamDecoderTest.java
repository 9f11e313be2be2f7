package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class StreamDecoderTest {
    private static final String FAMILIES = "dev.pleat.runtime.internal.tokenizer.Fixtures#families";

    @ParameterizedTest
    @MethodSource(FAMILIES)
    void eachCharacterArrivesWholeWithItsLastByte(String family) {
        TextCodec codec = Fixtures.codec(family);
        StreamDecoder stream = codec.streamDecoder(new int[0], false);
        List<String> chunks = new ArrayList<>();
        for (int id : codec.encodeExactly("𝒜ก")) {
            chunks.add(stream.next(id));
        }
        assertThat(chunks).endsWith("", "", "", "𝒜", "", "", "ก");
        assertThat(stream.finish()).isEmpty();
    }

    @ParameterizedTest
    @MethodSource(FAMILIES)
    void chunksAfterAnyContextJoinToTheFullText(String family) {
        TextCodec codec = Fixtures.codec(family);
        Random random = new Random(7);
        for (int round = 0; round < 500; round++) {
            int[] ids = random.ints(12, 0, codec.vocabularySize()).toArray();
            int cut = random.nextInt(ids.length);
            StreamDecoder before = codec.streamDecoder(new int[0], false);
            StreamDecoder after = codec.streamDecoder(Arrays.copyOf(ids, cut), false);
            StringBuilder joined = new StringBuilder();
            for (int i = 0; i < ids.length; i++) {
                String chunk = (i < cut ? before : after).next(ids[i]);
                assertThat(UTF_8.newEncoder().canEncode(chunk))
                        .as("whole characters")
                        .isTrue();
                joined.append(chunk);
            }
            assertThat(joined + after.finish()).isEqualTo(codec.decode(ids));
        }
    }

    @Test
    void leadingSpaceIsDroppedOnlyAtTheStartOfTheText() {
        TextCodec codec = Fixtures.codec("llama2");
        int[] word = codec.encodeExactly("the");
        assertThat(codec.decode(word)).isEqualTo("the");
        StreamDecoder stream = codec.streamDecoder(word, false);
        assertThat(Arrays.stream(word).mapToObj(stream::next).collect(Collectors.joining()))
                .isEqualTo(" the");
    }

    @Test
    void characterLeftIncompleteIsMarkedAndItsNeighboursKept() {
        TextCodec codec = Fixtures.codec("llama2");
        int[] ids =
                Stream.of("<0x41>", "<0xE2>", "<0x82>").mapToInt(codec::idOf).toArray();
        assertThat(codec.decode(ids)).isEqualTo("A\uFFFD\uFFFD");
    }

    @Test
    void idsThatPadTheEmbeddingHaveNoTextAndNegativeOnesAreRefused() {
        TextCodec codec = Fixtures.codec("qwen");
        assertThat(codec.decode(new int[] {codec.idOf("a"), codec.vocabularySize() + 5}))
                .isEqualTo("a");
        assertThatThrownBy(() -> codec.decode(new int[] {-1}))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("-1 is negative");
    }

    @Test
    void loneSurrogateIsEncodedAsTheReplacementCharacter() {
        TextCodec codec = Fixtures.codec("gpt2");
        assertThat(codec.decode(codec.encode("a\uD83Db\uDE42"))).isEqualTo("a\uFFFDb\uFFFD");
    }
}
