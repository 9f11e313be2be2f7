package dev.pleat.runtime.internal.tokenizer;

import static dev.pleat.runtime.internal.tokenizer.Fixtures.EXPECTED;
import static dev.pleat.runtime.internal.tokenizer.Fixtures.TEXTS;
import static dev.pleat.runtime.internal.tokenizer.Fixtures.digest;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Ids and text equal those of the tokenizers library. */
class TokenizerParityTest {
    static Set<String> configurations() {
        return EXPECTED.getAsJsonObject("small").keySet();
    }

    @ParameterizedTest
    @MethodSource("configurations")
    void smallTokenizerMatches(String name) {
        JsonObject expected = EXPECTED.getAsJsonObject("small").getAsJsonObject(name);
        JsonObject document = Fixtures.document(expected.get("family").getAsString());
        document.asMap().putAll(expected.getAsJsonObject("sections").asMap());
        document.getAsJsonObject("model")
                .asMap()
                .putAll(expected.getAsJsonObject("model").asMap());
        assertMatches(Fixtures.load(document.toString()), expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"PLEAT_TEST_SMOLLM2", "PLEAT_TEST_GPT2"})
    void realTokenizerMatchesOnAwkwardTextAndAllOfWikiText(String variable) throws IOException {
        JsonObject expected = EXPECTED.getAsJsonObject("real").getAsJsonObject(variable);
        TextCodec codec =
                Fixtures.load(Files.readString(Fixtures.folder(variable).resolve("tokenizer.json")));
        assertMatches(codec, expected);

        String text = Files.readString(Fixtures.folder("PLEAT_TEST_DATA").resolve("text/wikitext-2-test.txt"));
        int[] ids = codec.encodeExactly(text);
        assertThat(ids.length).isEqualTo(expected.get("wikitextCount").getAsInt());
        assertThat(digest(ids)).isEqualTo(expected.get("wikitextIds").getAsString());
        assertThat(digest(codec.decode(ids))).isEqualTo(digest(text));
    }

    @Test
    void olderLayoutOfMergesGivesTheSameIds() {
        JsonObject document = Fixtures.document("llama2");
        JsonObject model = document.getAsJsonObject("model");
        JsonArray merges = new JsonArray();
        for (JsonElement merge : model.getAsJsonArray("merges")) {
            JsonArray pair = merge.getAsJsonArray();
            merges.add(pair.get(0).getAsString() + " " + pair.get(1).getAsString());
        }
        model.add("merges", merges);
        model.add("vocab", model.remove("vocab")); // Now after the merges.
        model.remove("type");
        assertMatches(
                Fixtures.load(document.toString()),
                EXPECTED.getAsJsonObject("small").getAsJsonObject("llama2"));
    }

    @Test
    void everyCharacterFallsInTheSameClass() {
        JsonObject expected = EXPECTED.getAsJsonObject("characters");
        List<String> pieces = new ArrayList<>();
        PreTokenizer.Pieces split =
                Split.isolating(expected.get("pattern").getAsString()).feeding((piece, atStart) -> pieces.add(piece));
        for (String run : expected.get("runs").getAsString().split(" ", -1)) {
            String[] ends = run.split("-", -1);
            IntStream.rangeClosed(Integer.parseInt(ends[0], 16), Integer.parseInt(ends[1], 16))
                    .forEach(point -> split.accept("a_A1_!_! __a".replace("_", Character.toString(point)), true));
        }
        assertThat(digest(String.join("|", pieces)))
                .isEqualTo(expected.get("pieces").getAsString());
    }

    @Test
    void badUtf8IsMarkedAlike() {
        TextCodec codec = Fixtures.codec("gpt2");
        StringBuilder text = new StringBuilder();
        for (int pair = 0; pair < 256 * 256; pair++) {
            text.append(codec.decode(new int[] {pair / 256, pair % 256, codec.idOf("¡"), codec.idOf("¢")}));
        }
        assertThat(digest(text.toString())).isEqualTo(EXPECTED.get("bytePairs").getAsString());
    }

    private static void assertMatches(TextCodec codec, JsonObject expected) {
        String[] digests = expected.get("ids").getAsString().split(" ", -1);
        assertThat(digests).hasSameSizeAs(TEXTS);
        List<String> decoded = new ArrayList<>();
        for (int i = 0; i < digests.length; i++) {
            int[] ids = codec.encode(TEXTS.get(i));
            assertThat(digest(ids))
                    .as("text %d, \"%s\", gave %s", i, TEXTS.get(i), Arrays.toString(ids))
                    .isEqualTo(digests[i]);
            decoded.add(codec.decode(ids));
            decoded.add(decodeSkippingSpecial(codec, ids));
        }
        assertThat(digest(String.join("|", decoded)))
                .as("decoded text")
                .isEqualTo(expected.get("decoded").getAsString());
        assertThat(codec.vocabularySize()).isEqualTo(expected.get("size").getAsInt());
    }

    private static String decodeSkippingSpecial(TextCodec codec, int[] ids) {
        StreamDecoder stream = codec.streamDecoder(new int[0], true);
        return Arrays.stream(ids).mapToObj(stream::next).collect(Collectors.joining()) + stream.finish();
    }
}
