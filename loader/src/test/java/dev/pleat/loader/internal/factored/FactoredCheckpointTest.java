package dev.pleat.loader.internal.factored;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.Gson;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.FormsModel;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class FactoredCheckpointTest {
    private static final ReadOptions AS_STORED = new ReadOptions(2, 0, true);

    private record Expected(int[] tokens, float[][] logits) {}

    @TempDir
    Path folder;

    private Path byHand;

    /** What tools/reference/factored_checkpoint.py wrote. */
    @BeforeEach
    void copy() throws IOException, URISyntaxException {
        Path fixture = Path.of(
                FactoredCheckpointTest.class.getResource("/models/factored").toURI());
        byHand = Files.createDirectory(folder.resolve("by hand"));
        for (String file : List.of("pleat.json", "model.safetensors", "expected.json")) {
            Files.copy(fixture.resolve(file), byHand.resolve(file));
        }
    }

    private static long export(StoredModel model, Path target) {
        try (PendingFolder pending = PendingFolder.create(target)) {
            return FactoredWriter.write(model, pending);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void aCheckpointWrittenByHandGivesNumpysLogits(Backend backend) throws IOException {
        Expected expected = new Gson().fromJson(Files.readString(byHand.resolve("expected.json")), Expected.class);
        try (StoredModel model = ModelSource.read(byHand, AS_STORED)) {
            float[][] logits = FormsModel.logits(model.transformer(), backend, expected.tokens());
            for (int token = 0; token < logits.length; token++) {
                // Keys and values are cached as F16, which is good to 5e-4 of each. Logits are about 1.
                assertThat(logits[token]).containsExactly(expected.logits()[token], within(3e-3f));
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"0, f16", "8, int8/32", "4, int4/32"})
    void zerosAreRecognisedBeforeAnyQuantizing(int bits, String encoding) {
        LoadOptions options = bits == 0
                ? LoadOptions.defaults()
                : LoadOptions.builder().quantize(bits).build();
        try (LanguageModel model = Pleat.languageModel(byHand, options)) {
            assertThat(model.layers())
                    .extracting(Layer::name, Layer::form)
                    .contains(
                            tuple("blocks.0.mlp.gate", "70% sparse " + encoding + " + low-rank(5) " + encoding),
                            tuple("blocks.0.mlp.down", "2:4 " + encoding),
                            tuple("blocks.2.attention.queryTurn", "rotation/8 f32"));
            assertThat(model.layers().get(model.layers().size() - 1).bytes())
                    .as("a tied head's diagonal")
                    .isEqualTo(4 * 48);
        }
    }

    @Test
    void sublayersCanBeDroppedAsItIsRead() {
        try (StoredModel model =
                ModelSource.read(byHand, new ReadOptions(2, 0, true, new Dropped(Set.of(0), Set.of(1))))) {
            assertThat(model.transformer().linears().keySet())
                    .contains("blocks.0.mlp.up")
                    .doesNotContain("blocks.0.attention.key", "blocks.1.mlp.up");
        }
    }

    @Test
    void withoutATextSectionTheFilesOfTransformersCount() throws IOException {
        Files.writeString(byHand.resolve("chat_template.jinja"), "{{ messages }}");
        Files.writeString(byHand.resolve("generation_config.json"), "{\"eos_token_id\": 7}");
        try (StoredModel model = ModelSource.read(byHand, AS_STORED)) {
            assertThat(model.text().chatTemplate()).isEqualTo("{{ messages }}");
            assertThat(model.text().stopTokens()).containsExactly(7);
            assertThat(model.origin().source()).isEqualTo("by hand");
        }
    }

    @Test
    void anExportKeepsEveryFactorAndValue() {
        try (FormsModel sample = new FormsModel()) {
            export(sample.stored, folder.resolve("out"));
            try (StoredModel model = ModelSource.read(folder.resolve("out"), AS_STORED)) {
                assertThat(model.transformer())
                        .usingRecursiveComparison()
                        .ignoringFieldsOfTypes(Packed.class)
                        .isEqualTo(sample.transformer);
                assertThat(model.transformer().matrices().stream().map(FormsModel::decoded))
                        .containsExactlyElementsOf(sample.values());
                assertThat(model.transformer()
                                .linears()
                                .get("blocks.2.attention.value")
                                .form()
                                .matrices())
                        .extracting(matrix -> matrix.encoding().toString())
                        .containsExactly("sparse f32", "bf16", "bf16");
                assertThat(model.origin()).isEqualTo(sample.stored.origin());
            }
        }
    }

    @Test
    void anExportOfFloatsReadsBackAsTheSameFile() throws IOException {
        Path empty = Files.createDirectory(folder.resolve("empty"));
        try (StoredModel model = ModelSource.read(byHand, AS_STORED)) {
            long bytes = export(model, empty);
            assertThat(empty.toFile().list()).containsExactlyInAnyOrder("pleat.json", "model.safetensors");
            assertThat(bytes)
                    .isEqualTo(
                            Files.size(empty.resolve("pleat.json")) + Files.size(empty.resolve("model.safetensors")));
            PleatFileWriter.write(model, folder.resolve("before.pleat"));
        }
        try (StoredModel model = ModelSource.read(empty, AS_STORED)) {
            PleatFileWriter.write(model, folder.resolve("after.pleat"));
        }
        assertThat(folder.resolve("after.pleat")).hasSameBinaryContentAs(folder.resolve("before.pleat"));
    }

    @Test
    void aFailedExportLeavesNothingAndNoneReplacesAFile() throws IOException {
        Path empty = Files.createDirectory(folder.resolve("empty"));
        try (FormsModel sample = new FormsModel()) {
            TokenizerFile unreadable = new TokenizerFile("tokenizer", TokenizerFile.Format.TOKENIZER_JSON, () -> {
                throw new IOException("No space left on device");
            });
            TextParts text = new TextParts(unreadable, null, Map.of(), new int[0], GenerationOptions.defaults());
            StoredModel failing = new StoredModel(
                    "failing", sample.transformer, text, sample.stored.origin(), sample.stored.memory());
            for (Path target : List.of(folder.resolve("new"), empty)) {
                assertThatThrownBy(() -> export(failing, target))
                        .hasMessageContainingAll(target.toString(), "No space left");
            }
            assertThatThrownBy(() -> export(sample.stored, byHand)).hasMessageContaining("not an empty folder");
            assertThatThrownBy(() -> export(sample.stored, byHand.resolve("pleat.json")))
                    .hasMessageContaining("not an empty folder");
            assertThatThrownBy(() -> export(sample.stored, folder.resolve("no/such")))
                    .hasMessageContaining("Create it first");
        }
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("by hand", "empty");
        assertThat(empty).isEmptyDirectory();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            "tokens": "tensor0" | "tokens": "table" | no tensor table
            , "bias": "tensor\\d+" | '' | does not use the tensor
            "gain": "tensor\\d+" | "gain": "tensor0" | should be a vector
            "sources": "tensor\\d+" | "sources": "tensor9" | int32 or int64
            "type": "sum" | "type": "chain" | blocks[0].attention.sublayer.value.form
            "epsilon" | "eps" | Check the spelling
            "version": 1 | "version": 1, "matrices": {} | belongs only in a .pleat file
            "version": 1 | "version": 1, | not well-formed JSON
            "version": 1 | "version": 1, "text": {"tokenizer": {"format": "tokenizer-json", "document": "../other"}, "specialTokens": {}} | a JSON file in the folder
            """)
    void aMistakeIsNamed(String pattern, String replacement, String words) throws IOException {
        Path manifest = byHand.resolve("pleat.json");
        Files.writeString(manifest, Files.readString(manifest).replaceFirst(pattern, replacement));
        assertThatThrownBy(() -> ModelSource.read(byHand, AS_STORED))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("by hand", words);
    }
}
