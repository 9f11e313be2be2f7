package dev.pleat.loader.internal.text;

import static dev.pleat.loader.internal.text.TokenizerFixtures.digest;
import static dev.pleat.loader.internal.text.TokenizerFixtures.folder;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.gguf.GgufFile;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.StringReader;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Real GGUF vocabularies give the ids that llama.cpp gives. */
class GgufTokenizerTest {
    private static final JsonObject EXPECTED = TokenizerFixtures.expected("gguf.json");

    static Set<String> families() {
        return EXPECTED.keySet();
    }

    @ParameterizedTest
    @ValueSource(strings = {"gpt-2", "llama-spm"})
    void sharedVocabularyGivesItsListedIds(String name) throws IOException {
        assertListedIds(folder("PLEAT_TEST_DATA").resolve("vocab/" + name + ".gguf"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "gpt-2",
                "llama-spm",
                "llama-bpe",
                "phi-3",
                "qwen2",
                "qwen35",
                "command-r",
                "falcon",
                "mpt",
                "refact",
                "starcoder"
            })
    void llamaCppVocabularyGivesItsListedIds(String name) throws IOException {
        assertListedIds(llamaCppFile(name));
    }

    @ParameterizedTest
    @MethodSource("families")
    void awkwardTextAndAllOfWikiTextMatchAfterARoundTripThroughJson(String name) throws IOException {
        StringWriter json = new StringWriter();
        vocabulary(llamaCppFile(name)).write(json);
        TextCodec codec = TextCodec.fromGguf(name, GgufVocabulary.read(name, new StringReader(json.toString())));
        JsonObject expected = EXPECTED.getAsJsonObject(name);
        TokenizerFixtures.assertIdsOfTexts(codec, expected);
        assertThat(digest(Arrays.toString(codec.encode(TokenizerFixtures.wikiText()))))
                .isEqualTo(expected.get("wikitextIds").getAsString());
    }

    @Test
    void wordPieceVocabularyIsRefusedByName() {
        Path file = folder("PLEAT_TEST_DATA").resolve("vocab/bert-bge.gguf");
        assertThatThrownBy(() -> TextCodec.fromGguf("bert-bge.gguf", vocabulary(file)))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("WordPiece");
    }

    /** Beside a vocabulary lie its texts, each ended by a marker line, and one line of ids for each. */
    private static void assertListedIds(Path file) throws IOException {
        TextCodec codec = TextCodec.fromGguf(file.toString(), vocabulary(file));
        String[] texts = Files.readString(Path.of(file + ".inp")).split("\n__ggml_vocab_test__\n", -1);
        List<String> lines = Files.readAllLines(Path.of(file + ".out"));
        assertThat(lines).hasSizeGreaterThan(40).hasSize(texts.length - 1);
        for (int i = 0; i < lines.size(); i++) {
            int[] ids = codec.encodeExactly(texts[i]);
            assertThat(Arrays.stream(ids).mapToObj(String::valueOf).collect(Collectors.joining(" ")))
                    .as("ids of \"%s\"", texts[i])
                    .isEqualTo(lines.get(i).strip());
            assertThat(codec.decode(ids)).isEqualTo(texts[i]);
        }
    }

    private static Path llamaCppFile(String name) {
        return folder("PLEAT_TEST_LLAMA_CPP").resolve("models/ggml-vocab-" + name + ".gguf");
    }

    private static GgufVocabulary vocabulary(Path path) {
        try (GgufFile file = GgufFile.open(path)) {
            return file.vocabulary();
        }
    }
}
