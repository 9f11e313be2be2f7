package dev.pleat.loader.internal.pleatfile;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.FormsModel;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Every form and encoding in a .pleat file. */
class FormsFileTest {
    private static final ReadOptions AS_STORED = new ReadOptions(2, 0, true);
    private static final ReadOptions UNVERIFIED = new ReadOptions(2, 0, false);

    private final FormsModel sample = new FormsModel();

    @TempDir
    Path folder;

    private Path file;

    @BeforeEach
    void write() {
        file = folder.resolve("forms.pleat");
        PleatFileWriter.write(sample.stored, file);
    }

    @AfterEach
    void close() {
        sample.close();
    }

    @Test
    void everyPartComesBackFromANewFileAndFromTheFirstThatHadThem() throws URISyntaxException {
        for (Path path : List.of(
                file, Path.of(FormsFileTest.class.getResource("forms.pleat").toURI()))) {
            try (StoredModel model = PleatFileReader.read(path, AS_STORED)) {
                assertSameParts(model.transformer(), sample.transformer);
                assertThat(model.transformer().matrices().stream().map(FormsModel::decoded))
                        .containsExactlyElementsOf(sample.values());
                assertThat(FormsModel.logits(model.transformer(), Backend.AUTO, FormsModel.prompt()))
                        .isDeepEqualTo(FormsModel.logits(sample.transformer, Backend.AUTO, FormsModel.prompt()));
            }
        }
    }

    @Test
    void sharedPartsAreStoredOnceAndShareTheirWorkAgain() throws IOException {
        long frequencies = 16;
        assertThat(new EditedFile(Files.readAllBytes(file)).data.length - frequencies)
                .isEqualTo(sample.transformer.weightBytes());
        try (StoredModel model = PleatFileReader.read(file, AS_STORED)) {
            Map<String, Linear> linears = model.transformer().linears();
            Function<String, Form> first =
                    name -> linears.get("blocks." + name).form().parts().get(0);
            assertThat(first.apply("0.attention.query")).isEqualTo(first.apply("0.attention.value"));
            assertThat(first.apply("0.mlp.gate")).isEqualTo(first.apply("0.mlp.up"));
            assertThat(first.apply("2.attention.query")).isEqualTo(first.apply("2.attention.key"));
            assertThat(model.transformer().weightBytes()).isEqualTo(sample.transformer.weightBytes());
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 4, 6, 8})
    void quantizingWhileOpeningFollowsTheOneRule(int bits) {
        Transformer expected = Quantization.of(bits).apply(sample.transformer, sample.stored.memory(), 1);
        try (StoredModel model = PleatFileReader.read(file, new ReadOptions(2, bits, true))) {
            assertSameParts(model.transformer(), expected);
        }
    }

    @Test
    void aMatrixThatIsAlsoARotationIsQuantizedOnlyWhereItIsAWeight() {
        Packed square = ((Rotation) sample.transformer.head().form().parts().get(0)).block();
        Transformer source = sample.transformer.mapLinears((name, linear) -> name.equals("blocks.0.attention.output")
                ? linear.withForm(Chain.of(new Matrix(square), linear.form()))
                : linear);
        PleatFileWriter.write(FormsModel.stored(source, sample.stored.memory()), file);
        try (StoredModel model = PleatFileReader.read(file, new ReadOptions(2, 4, true))) {
            assertSameParts(model.transformer(), Quantization.of(4).apply(source, sample.stored.memory(), 1));
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "blocks.0.attention.query.1",
                "blocks.0.mlp.up.1",
                "blocks.2.attention.value.0",
                "blocks.0.mlp.gate.0"
            })
    void damageToASparseTensorOrToIndicesIsCaughtWithVerificationOff(String tensor) throws IOException {
        EditedFile edited = new EditedFile(Files.readAllBytes(file));
        JsonArray range = edited.header.getAsJsonObject(tensor).getAsJsonArray("data_offsets");
        int start = range.get(0).getAsInt();
        for (int at = start; at < range.get(1).getAsInt(); at += at < start + 16 ? 1 : 29) {
            edited.data[at] ^= (byte) (1 << (at % 8));
            Path damaged = edited.write(folder.resolve("damaged.pleat"), edited.manifest.toString());
            assertThatThrownBy(() -> PleatFileReader.read(damaged, UNVERIFIED).close(), "byte %d", at - start)
                    .isInstanceOf(PleatException.class)
                    .hasMessageContainingAll("damaged.pleat is corrupt", tensor);
            edited.data[at] ^= (byte) (1 << (at % 8));
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            "block":32 | "block":48 | power of two
            "type":"permutation","inputs":64 | "type":"permutation","inputs":3 | one of its 3 inputs
            "type":"rotation","width":16 | "type":"rotation","width":20 | does not divide 20
            "levels":"asymmetric" | "levels":"logarithmic" | 'logarithmic'
            "zeroPoint":-3 | "zeroPoint":300 | zeroPoint
            "type":"bitmask" | "type":"two-of-four" | does not hold
            "type":"two-of-four" | "type":"three-of-eight" | 'three-of-eight'
            """)
    void aFormThatMakesNoSenseIsRefused(String from, String to, String words) throws IOException {
        EditedFile edited = new EditedFile(Files.readAllBytes(file));
        Path changed = edited.write(
                folder.resolve("changed.pleat"), edited.manifest.toString().replace(from, to));
        assertThatThrownBy(() -> PleatFileReader.read(changed, AS_STORED))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("changed.pleat", words);
    }

    @Test
    void aBitmaskThatClaimsMoreRowsThanItsTensorHoldsIsRefused() throws IOException {
        EditedFile edited = new EditedFile(Files.readAllBytes(file));
        JsonObject shape = edited.manifest.getAsJsonObject("matrices").getAsJsonObject("blocks.0.attention.output");
        shape.addProperty("rows", Packed.MAX_ROWS);
        Path changed = edited.write(folder.resolve("changed.pleat"), edited.manifest.toString());
        assertThatThrownBy(() -> PleatFileReader.read(changed, UNVERIFIED))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("does not hold");
    }

    private static void assertSameParts(Transformer actual, Transformer expected) {
        assertThat(actual.matrices()).hasSameSizeAs(expected.matrices());
        assertThat(actual)
                .usingRecursiveComparison()
                .withEqualsForType(
                        (one, other) -> one.shape().equals(other.shape())
                                && one.contents().equals(other.contents()),
                        Packed.class)
                .isEqualTo(expected);
    }
}
