package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.steps.Steps;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.TextEncoder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Files as editors, clones and failed downloads leave them. This module's JVM has a Turkish locale throughout. */
class UntidyInputTest {
    private static final LoadOptions OPTIONS = Uses.options(0);
    private static final String POINTER =
            "version https://git-lfs.github.com/spec/v1\noid sha256:" + "0".repeat(64) + "\nsize 9\n";
    private static final String PAGE = "\uFEFF\n<!DOCTYPE html>\n<html><body>Too many requests</body></html>\n";

    @TempDir
    Path folder;

    /** Files, and what they come to. */
    record Model(String name, Seed seed, Function<Path, String> result) {
        Stream<String> files(String pattern) {
            return seed.files().keySet().stream().filter(file -> file.matches(pattern));
        }

        Stream<String> texts() {
            return files(".*\\.(json|txt|jinja)");
        }

        String text(String file) {
            return new String(seed.files().get(file), UTF_8);
        }

        @Override
        public String toString() {
            return name;
        }
    }

    static Stream<Model> models() {
        Seed factored = Seed.folder(Seeds.LOADER.resolve("models/factored"));
        Stream<Model> tokenizers = Target.TOKENIZER.seeds().stream()
                .filter(seed -> !seed.files().containsKey("tokenizer.json"))
                .map(seed -> new Model(
                        seed.files().keySet().toString(),
                        seed,
                        path -> Arrays.toString(Uses.tokenizerIn(path).encode("It is the thing"))));
        return Stream.concat(
                tokenizers,
                Stream.of(
                        new Model(
                                "sharded",
                                Seeds.chatting("mistral")
                                        .with(
                                                "tokenizer.json",
                                                Seeds.TOKENIZER.replace(
                                                        "\"ab\": 3", "\"ab\": 3, \"\\n\": 5, \"\\uFEFF\": 6"))
                                        .with(
                                                "chat_template.jinja",
                                                "{% set all %}\na\nb{% endset %}{{ all }}{{ ':' * (all | length) }}\n"),
                                UntidyInputTest::chat),
                        new Model("factored", factored, path -> score(path, OPTIONS)),
                        new Model(
                                "GGUF",
                                Target.GGUF.seeds().stream()
                                        .filter(seed -> seed.files().size() > 1)
                                        .findAny()
                                        .orElseThrow(),
                                path -> score(path, OPTIONS)),
                        new Model(
                                "adapter",
                                Target.ADAPTER.seeds().getFirst(),
                                path -> score(
                                        path,
                                        OPTIONS.toBuilder()
                                                .adapter(path.toString())
                                                .build())),
                        new Model(
                                "encoder",
                                Seed.folder(Seeds.LOADER.resolve("encoders/roberta")),
                                UntidyInputTest::embed),
                        new Model(
                                "network",
                                Seed.folder(Seeds.LOADER.resolve("networks/mobilenet"))
                                        .entering("model.onnx"),
                                UntidyInputTest::see)));
    }

    @ParameterizedTest
    @MethodSource("models")
    void marksLineEndsBlankLinesPathsAndTheLocaleChangeNothing(Model model) {
        Seed untidy = model.seed();
        for (String file : model.texts().toList()) {
            String text = model.text(file);
            String spaced =
                    file.endsWith(".json") ? "\n" + text + "\n\n" : file.endsWith(".txt") ? text + "\n\n" : text;
            untidy = untidy.with(file, "\uFEFF" + spaced.replace("\n", "\r\n"));
        }
        Locale turkish = Locale.getDefault();
        assertThat(String.format(turkish, "%.1f", 0.5) + "I".toLowerCase(turkish))
                .isEqualTo("0,5ı");
        String result = model.result().apply(untidy.writeTo(folder.resolve("Mes modèles/İ 100%")));
        Locale.setDefault(Locale.US);
        try {
            assertThat(result).isEqualTo(model.result().apply(model.seed().writeTo(folder.resolve("clean"))));
        } finally {
            Locale.setDefault(turkish);
        }
    }

    @ParameterizedTest
    @MethodSource("models")
    void aPointerOrAPageInPlaceOfAnyFileIsNamed(Model model) {
        model.files("(?!preprocessor).*").forEach(file -> {
            assertRefused(model, file, POINTER.getBytes(UTF_8), "Git LFS pointer");
            assertRefused(model, file, PAGE.getBytes(UTF_8), "page");
        });
    }

    @ParameterizedTest
    @MethodSource("models")
    void anotherEncodingIsNamed(Model model) {
        model.texts().filter(file -> !file.startsWith("preprocessor")).forEach(file -> {
            assertRefused(model, file, model.text(file).getBytes(UTF_16), "UTF-16");
            assertRefused(model, file, model.text(file).getBytes(UTF_16LE), "UTF-16");
        });
    }

    @Test
    void latinOneIsNotTakenForUtf8() {
        Model model = new Model("llama", Seeds.chatting("llama"), UntidyInputTest::chat);
        assertRefused(model, "chat_template.jinja", "Réponds".getBytes(ISO_8859_1), "not UTF-8");
        byte[] tokenizer = Seeds.TOKENIZER.replace("\":\"", "\"é\"").getBytes(ISO_8859_1);
        assertRefused(model, "tokenizer.json", tokenizer, "not valid UTF-8");
    }

    @Test
    void aMissingShardIsNamed() throws IOException {
        Path model = Seeds.chatting("mistral").writeTo(folder.resolve("model"));
        Files.delete(model.resolve("model-00002-of-00003.safetensors"));
        assertThatThrownBy(() -> chat(model))
                .hasMessageContainingAll("model-00002-of-00003.safetensors", "missing", "Download it");
    }

    @Test
    void aCardGivesItsLicenceWhateverItsMarkSizeOrEncoding() {
        String card = "\u00EF\u00BB\u00BF---\r\nlicense_name:" + "\n".repeat(500_000) + "license: mit\r\n---\r\né"
                + " ".repeat(17_000_000);
        Path path = Seeds.chatting("llama")
                .with("README.md", card.getBytes(ISO_8859_1))
                .writeTo(folder.resolve("model"));
        try (StoredModel model = OpenModel.read(path.toString(), OPTIONS)) {
            assertThat(model.origin().licence()).isEqualTo("mit");
        }
    }

    @Test
    void aRecipeMayHaveLineEndsAndTakesADecimalPointInAnyLocale() {
        assertThat(Recipe.parse("\r\nwanda(0.5)\r\n\r\nquantize(4)\r\n", Steps.ALL))
                .hasToString("wanda(0.5) quantize(4)");
        assertThatThrownBy(() -> Recipe.parse("wanda(0,5)", Steps.ALL)).hasMessageContaining("decimal point");
    }

    private void assertRefused(Model model, String file, byte[] content, String cause) {
        Path path = model.seed().with(file, content).writeTo(folder.resolve("model"));
        assertThatThrownBy(() -> model.result().apply(path), "%s with a bad %s", model, file)
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(Path.of(file).getFileName().toString(), cause);
    }

    private static String chat(Path path) {
        try (LanguageModel model = Pleat.languageModel(path, OPTIONS);
                Generation answer = model.chat(
                        List.of(Message.user("ab")),
                        GenerationOptions.builder().maxTokens(4).seed(1).build())) {
            return Arrays.toString(answer.promptTokens()) + Arrays.toString(answer.tokens());
        }
    }

    private static String score(Path path, LoadOptions options) {
        try (LanguageModel model = Pleat.languageModel(path, options)) {
            return Double.toString(model.score(new int[] {1, 2, 3, 4}, 4).perplexity());
        }
    }

    private static String embed(Path path) {
        try (TextEncoder encoder = Pleat.textEncoder(path, OPTIONS)) {
            return Arrays.toString(encoder.embed("It is"));
        }
    }

    private static String see(Path path) {
        try (Network network = Pleat.network(path, OPTIONS)) {
            return Arrays.toString(network.run(network.image(new int[] {0x102030, 0xFF, 0xFF00, 0}, 2, 2))
                    .floats());
        }
    }
}
