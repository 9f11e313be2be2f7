package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Sequence;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DropListTest {
    @TempDir
    Path folder;

    private LoadOptions dropping(String text, Charset charset) throws IOException {
        return LoadOptions.builder()
                .dropList(Files.writeString(folder.resolve("drop.txt"), text, charset))
                .build();
    }

    private static long cacheBytes(OpenModel model) {
        try (Sequence sequence = model.engine().newSequence()) {
            model.engine().forward(new Batch().add(sequence, TinyAdapters.TOKENS, 0, 8, Batch.Phase.PROMPT));
            return sequence.cacheBytes();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"checkpoint", "gguf", "pleat"})
    void matchesTransformersAndGivesDroppedAttentionNoCache(String format) throws IOException {
        String file = TinyAdapters.llama(format, folder).toString();
        try (OpenModel whole = OpenModel.open(file, LoadOptions.defaults());
                OpenModel dropped = OpenModel.open(file, dropping("attn\nmlp\n", UTF_8))) {
            TinyModels.assertLogitsMatch("llama-dropped", dropped.stored());
            assertThat(cacheBytes(dropped)).isPositive().isEqualTo(cacheBytes(whole) / 2);
        }
    }

    @Test
    void doesNotChecksumWhatIsDroppedFromAPleatFile() throws IOException {
        Path file = TinyAdapters.llama("pleat", folder);
        byte[] bytes = Files.readAllBytes(file);
        try (SafetensorsFile tensors = SafetensorsFile.open(file)) {
            tensors.tensors().values().stream()
                    .filter(tensor -> tensor.name().startsWith("blocks.1.mlp."))
                    .forEach(tensor -> bytes[(int) tensor.offset()] ^= 1);
        }
        Files.write(file, bytes);

        assertThatThrownBy(() -> Pleat.languageModel(file)).hasMessageContaining("checksum");
        Pleat.languageModel(file, dropping("none\nmlp", UTF_8)).close();
        assertThatThrownBy(() -> Pleat.languageModel(file, dropping("mlp\nattn", UTF_8)))
                .hasMessageContaining("checksum");
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void readsWhatEditorsMakeOfAList(String charset) throws IOException {
        for (String text : List.of(
                "none\nattn+mlp", "\uFEFFnone\r\nattn+mlp\r\n", "none\rattn+mlp\r", "\n None\t\n\nATTN+MLP \n\n")) {
            try (LanguageModel model =
                    Pleat.languageModel(TinyAdapters.model("llama"), dropping(text, Charset.forName(charset)))) {
                assertThat(model.layers())
                        .extracting(Layer::name)
                        .contains("blocks.0.attention.query", "blocks.0.mlp.up")
                        .filteredOn(name -> name.startsWith("blocks.1."))
                        .containsExactly("blocks.1.attention", "blocks.1.mlp");
            }
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            none                | lists 1 block, but llama has 2
            none;none;attn      | lists 3 blocks, but llama has 2
            none;;attention     | Line 3 of
            none mlp            | is "none mlp". A drop list has a line for each block
            ;                   | is empty
            """)
    void refusesAListThatIsWrong(String lines, String message) throws IOException {
        LoadOptions options = dropping(lines.replace(';', '\n'), UTF_8);
        assertThatThrownBy(() -> Pleat.languageModel(TinyAdapters.model("llama"), options))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(message);
    }
}
