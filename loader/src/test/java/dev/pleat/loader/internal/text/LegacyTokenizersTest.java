package dev.pleat.loader.internal.text;

import static dev.pleat.loader.internal.text.TokenizerFixtures.FOLDER;
import static dev.pleat.loader.internal.text.TokenizerFixtures.TEXTS;
import static dev.pleat.loader.internal.text.TokenizerFixtures.digest;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class LegacyTokenizersTest {
    private static final JsonObject CHECKPOINTS = TokenizerFixtures.expected("legacy.json");

    @TempDir
    Path folder;

    static Set<String> checkpoints() {
        return CHECKPOINTS.keySet();
    }

    @ParameterizedTest
    @MethodSource("checkpoints")
    void idsAndTextEqualThoseOfTransformers(String name) throws IOException {
        JsonObject expected = lay(name);
        TextCodec codec = load();
        TokenizerFixtures.assertIdsOfTexts(codec, expected);
        assertThat(codec.vocabularySize()).isEqualTo(expected.get("size").getAsInt());
        String decoded = TEXTS.stream().map(codec::encode).map(codec::decode).collect(Collectors.joining("|"));
        assertThat(digest(decoded))
                .as("decoded text")
                .isEqualTo(expected.get("decoded").getAsString());
    }

    @Test
    void realGpt2FilesGiveTheIdsOfItsTokenizerJson() throws IOException {
        Path gpt2 = TokenizerFixtures.folder("PLEAT_TEST_GPT2");
        String text = TokenizerFixtures.wikiText() + String.join("", TEXTS);
        try (Reader json = Files.newBufferedReader(gpt2.resolve("tokenizer.json"))) {
            int[] expected = TextCodec.fromTokenizerJson("tokenizer.json", json).encode(text);
            assertThat(Arrays.mismatch(load(gpt2).encode(text), expected)).isEqualTo(-1);
        }
    }

    @Test
    void aCheckpointWithOnlyTheOlderFilesLoadsWithItsTokenizer() throws IOException {
        Path gpt2 = TokenizerFixtures.folder("PLEAT_TEST_GPT2");
        for (String file : List.of("config.json", "vocab.json", "merges.txt", "model.safetensors")) {
            Files.createSymbolicLink(folder.resolve(file), gpt2.resolve(file).toAbsolutePath());
        }
        try (LanguageModel model = Pleat.languageModel(folder)) {
            assertThat(model.tokenizer().encode("Hello world<|endoftext|>")).containsExactly(15496, 995, 50256);
        }
    }

    @Test
    void mergesCutShortAtTheEndOfALineAreRefused() throws IOException {
        Path gpt2 = TokenizerFixtures.folder("PLEAT_TEST_GPT2");
        Files.copy(gpt2.resolve("config.json"), folder.resolve("config.json"));
        Files.copy(gpt2.resolve("vocab.json"), folder.resolve("vocab.json"));
        Files.write(
                folder.resolve("merges.txt"),
                Files.readAllLines(gpt2.resolve("merges.txt")).subList(0, 45_000));
        assertThatThrownBy(this::load)
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("merges.txt is cut short");
    }

    @Test
    void folderWithoutTheFilesHasNoTokenizer() throws IOException {
        Files.writeString(folder.resolve("vocab.json"), "{}");
        assertThat(LegacyTokenizers.find(folder)).isNull();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            gpt2  | tokenizer_config.json | {"tokenizer_class": "CLIPTokenizer"} | the tokenizer class "CLIPTokenizer"
            gpt2  | config.json           | {"model_type": "bart"}               | the model type "bart"
            gpt2  | tokenizer_config.json | {"add_bos_token": "yes"}             | "add_bos_token" in the tokenizer
            gpt2  | tokenizer_config.json | {"added_tokens_decoder": [1]}        | "added_tokens_decoder" in
            gpt2  | tokenizer_config.json | {"bos_token": 7}                     | "bos_token" in
            gpt2  | tokenizer_config.json | {"bos                                | tokenizer_config.json is cut short or is not a JSON object at line 1 column 6
            gpt2  | vocab.json            | {"a": 0, "b"                         | vocab.json is not
            gpt2  | merges.txt            | no such                              | needs the token "no"
            llama | tokenizer.model       | IQ== 0                               | is not a SentencePiece model
            """)
    void damagedOrUnknownFileIsRefusedByName(String checkpoint, String file, String content, String message)
            throws IOException {
        lay(checkpoint);
        Files.writeString(folder.resolve(file), content);
        assertThatThrownBy(this::load).isInstanceOf(PleatException.class).hasMessageContaining(message);
    }

    /** A field that is appended to a protocol buffer overrides the earlier one. */
    @ParameterizedTest
    @CsvSource({
        "12021801, Unigram",
        "1203c00101, treat_whitespace_as_suffix",
        "1a03120100, precompiled_charsmap",
        "1a022001, remove_extra_whitespaces",
        "1a022800, escape_whitespaces"
    })
    void unsupportedSentencePieceOptionIsRefusedByName(String field, String option) throws IOException {
        lay("llama");
        Files.write(folder.resolve("tokenizer.model"), HexFormat.of().parseHex(field), StandardOpenOption.APPEND);
        assertThatThrownBy(this::load).isInstanceOf(PleatException.class).hasMessageContaining(option);
    }

    @Test
    void sentencePieceModelCutShortAnywhereIsRefused() throws IOException {
        lay("llama");
        byte[] whole = Files.readAllBytes(folder.resolve("tokenizer.model"));
        for (int length = whole.length - 1; length >= 0; length -= 13) {
            Files.write(folder.resolve("tokenizer.model"), Arrays.copyOf(whole, length));
            assertThatThrownBy(this::load).isInstanceOf(PleatException.class).hasMessageContaining("cut short");
        }
    }

    private JsonObject lay(String name) throws IOException {
        JsonObject checkpoint = CHECKPOINTS.getAsJsonObject(name);
        for (Map.Entry<String, JsonElement> copy :
                checkpoint.getAsJsonObject("copies").entrySet()) {
            Files.copy(FOLDER.resolve(copy.getValue().getAsString()), folder.resolve(copy.getKey()));
        }
        for (Map.Entry<String, JsonElement> file :
                checkpoint.getAsJsonObject("files").entrySet()) {
            Files.writeString(folder.resolve(file.getKey()), file.getValue().toString());
        }
        return checkpoint;
    }

    private TextCodec load() throws IOException {
        return load(folder);
    }

    private static TextCodec load(Path checkpoint) throws IOException {
        TokenizerFile file = LegacyTokenizers.find(checkpoint);
        try (Reader json = new InputStreamReader(file.content().open(), UTF_8)) {
            return TextCodec.fromTokenizerJson(file.name(), json);
        }
    }
}
