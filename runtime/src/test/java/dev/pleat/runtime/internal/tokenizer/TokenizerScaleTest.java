package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.stream.JsonWriter;
import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Nothing here is timed: at these sizes quadratic work would take hours, or trip the pattern matcher's step limit. */
class TokenizerScaleTest {
    private static final int GEMMA_TOKENS = 262_144;

    @ParameterizedTest
    @ValueSource(strings = {"smollm2", "qwen", "tekken", "llama2"})
    void megabyteWordsSurviveARoundTrip(String family) {
        TextCodec codec = Fixtures.codec(family);
        for (String unit : List.of("the", "E", " ", " \n", "7", "你", "<|im")) {
            String text = "a" + unit.repeat(1_000_000 / unit.getBytes(UTF_8).length) + "a";
            assertThat(codec.decode(codec.encodeExactly(text)).equals(text))
                    .as("a run of \"%s\"", unit)
                    .isTrue();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"llama3", "llama2"})
    void tenMegabyteTextSurvivesARoundTrip(String family) {
        TextCodec codec = Fixtures.codec(family);
        String paragraph = String.join("\n", Fixtures.TEXTS.subList(0, 7));
        String text = paragraph.repeat(10_000_000 / paragraph.length());
        assertThat(codec.decode(codec.encodeExactly(text)).equals(text)).isTrue();
    }

    @Test
    void megabyteWordMergesByScore() {
        List<String> tokens = List.of("<unk>", "a", "aa", "aaaa");
        float[] scores = {0, -3, -1, -2};
        TextCodec codec = TextCodec.fromGguf(
                "model.gguf",
                new GgufVocabulary(
                        "llama", null, tokens, scores, new int[0], List.of(), -1, -1, 0, false, false, false));
        assertThat(codec.encode("a".repeat(1_000_000))).hasSize(250_000).containsOnly(3);
    }

    @Test
    void megabyteOfCombiningMarksIsPutInCanonicalOrder() {
        int count = 250_000;
        String normalized = NormalForm.NFC.apply("q" + "\u0301\u0323".repeat(count));
        assertThat(normalized.equals("q" + "\u0323".repeat(count) + "\u0301".repeat(count)))
                .isTrue();
    }

    @Test
    void fileOfGemmasSizeLoadsInHalfOfA128MegabyteHeap(@TempDir Path folder) throws Exception {
        Path file = folder.resolve("tokenizer.json");
        writeLargeTokenizer(file);
        assertThat(Files.size(file)).isGreaterThan(33_000_000);
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx64m",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Load.class.getName(),
                        file.toString())
                .redirectErrorStream(true)
                .start();
        assertThat(new String(child.getInputStream().readAllBytes(), UTF_8)).contains("tokens: " + GEMMA_TOKENS);
        assertThat(child.waitFor()).isZero();
    }

    /** Tokens are the strings over four letters, shortest first; each has up to three merges. */
    private static void writeLargeTokenizer(Path file) throws IOException {
        List<String> tokens = new ArrayList<>(List.of("a", "b", "c", "▁"));
        for (int i = 0; tokens.size() < GEMMA_TOKENS; i++) {
            tokens.add(tokens.get(i / 4) + tokens.get(i % 4));
        }
        try (JsonWriter json = new JsonWriter(Files.newBufferedWriter(file))) {
            json.setIndent("  ");
            json.beginObject().name("model").beginObject().name("vocab").beginObject();
            for (int id = 0; id < tokens.size(); id++) {
                json.name(tokens.get(id)).value(id);
            }
            json.endObject().name("merges").beginArray();
            for (String token : tokens) {
                for (int split = 1; split < Math.min(4, token.length()); split++) {
                    json.beginArray()
                            .value(token.substring(0, split))
                            .value(token.substring(split))
                            .endArray();
                }
            }
            json.endArray().endObject().endObject();
        }
    }

    static final class Load {
        private Load() {}

        public static void main(String[] arguments) throws IOException {
            try (Reader json = Files.newBufferedReader(Path.of(arguments[0]))) {
                System.out.println(
                        "tokens: " + TextCodec.fromTokenizerJson("large", json).vocabularySize());
            }
        }
    }
}
