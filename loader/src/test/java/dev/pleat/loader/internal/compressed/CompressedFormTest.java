package dev.pleat.loader.internal.compressed;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Linear;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What is compressed in the file stays compressed in memory. */
class CompressedFormTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            packed                | query     | int4/32 scales:bf16
            packed                | up        | int2/64+zero scales:bf16
            packed                | down      | int3/16 scales:bf16
            padded                | value     | int5/64+zero
            actorder              | down      | chain(permutation, int4/32+zero scales:bf16)
            integers              | output    | chain(round:int8, int8/64+zero)
            integers              | up        | chain(round:int8/16, int4/32)
            integers              | down      | chain(round:int4, int4/96)
            floats                | gate      | chain(round:fp8/32, fp8/64 scales:f32)
            floats                | output    | f32
            two-of-four           | query     | 2:4 bf16
            two-of-four-packed    | query     | 2:4 int4/32 scales:bf16
            two-of-four-quantized | query     | chain(round:fp8, 2:4 fp8/32 scales:bf16)
            two-of-four-quantized | gate      | chain(round:int8, 2:4 int8/32 scales:bf16)
            bitmask               | down      | sparse bf16
            bitmask-quantized     | gate      | chain(round:int8, sparse int8/256 scales:bf16)
            spinquant             | queryTurn | hadamard/16
            spinquant             | keyTurn   | hadamard/16
            spinquant             | down      | chain(hadamard/16, int4/32 scales:bf16)
            quip                  | up        | chain(diagonal, hadamard/64, diagonal, int4/32 scales:bf16, diagonal, hadamard/64, diagonal)
            transforms            | output    | chain(rotation/4 f32, int4/32+zero scales:bf16)
            transforms            | gate      | chain(permutation, hadamard/16, permutation, int4/32+zero scales:bf16)
            transforms            | down      | chain(diagonal, rotation/24 bf16, int4/32+zero scales:bf16)
            gptq-4-reordered      | key       | chain(permutation, int4/32+zero)
            gptq-3-gpt2           | down      | chain(permutation, int3/64+zero)
            gptq-8-opt            | down      | int8/96
            gptq-2-borrowing      | down      | int2/16+zero
            awq                   | query     | int4/32+zero
            awq                   | key       | f16
            asvd-llama            | head      | chain(f16, f16)
            asvd-opt              | key       | f16
            """)
    void formIsTheCompressedOne(String name, String linear, String form) {
        try (StoredModel model = Fixtures.read(name)) {
            assertThat(Fixtures.linears(model).get(linear).form()).hasToString(form);
        }
    }

    static Stream<String> unfactored() throws IOException {
        return Fixtures.names().stream().filter(name -> !name.startsWith("asvd"));
    }

    /**
     * Rows are padded to 16 and scales to a word, and norms become 32-bit, which at this size adds up to a fifth. A
     * dense copy of even the 8-bit matrices would add more. ASVD's tiny ranks are mostly padding, and have their own test.
     */
    @ParameterizedTest
    @MethodSource("unfactored")
    void weightBytesFollowTheFile(String name) throws IOException {
        long stored = 0;
        try (Stream<Path> files = Files.list(Fixtures.FOLDER.resolve(name))) {
            for (Path path : files.filter(file -> file.toString().matches(".*model[^/]*safetensors"))
                    .toList()) {
                try (SafetensorsFile file = SafetensorsFile.open(path)) {
                    stored += file.tensors().values().stream()
                            .mapToLong(StoredTensor::bytes)
                            .sum();
                }
            }
        }
        try (StoredModel model = Fixtures.read(name)) {
            assertThat(model.transformer().weightBytes()).isBetween(1L, stored * 6 / 5);
        }
    }

    @Test
    void ranksComeFromTheTensorsAndQuantizingReachesEachFactor() {
        try (StoredModel model =
                CheckpointReader.read(Fixtures.FOLDER.resolve("asvd-opt"), new ReadOptions(2, 8, true))) {
            assertThat(Fixtures.linears(model).get("up").form().matrices())
                    .map(Packed::toString)
                    .containsExactly("21x32 int8/32", "96x21 int8/32");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"gptq-4-reordered", "gptq-v2-phi3", "actorder", "quip", "bitmask-quantized", "transforms"})
    void projectionsOfOneInputShareTheirFirstStep(String name) {
        try (StoredModel model = Fixtures.read(name)) {
            Map<String, Linear> linears = Fixtures.linears(model);
            assertThat(Stream.of("query", "key", "value")
                            .map(part -> linears.get(part).form().parts().get(0))
                            .distinct())
                    .hasSize(1);
        }
    }

    @Test
    void quantizingKeepsSparsityRotationsAndNarrowerIntegers() {
        Map<String, String> forms = Map.of(
                "two-of-four", "2:4 int4/32",
                "bitmask", "sparse int4/32",
                "packed", "int4/32",
                "transforms", "chain(rotation/4 f32, int4/32+zero scales:bf16)");
        forms.forEach((name, form) -> {
            try (StoredModel model =
                    CheckpointReader.read(Fixtures.FOLDER.resolve(name), new ReadOptions(2, 4, true))) {
                assertThat(Fixtures.linears(model).get("output").form()).hasToString(form);
            }
        });
    }

    @Test
    void droppedBlockStillLendsItsRotationsToTheRest() {
        try (StoredModel model = CheckpointReader.read(
                Fixtures.FOLDER.resolve("spinquant"),
                new ReadOptions(AS_STORED.threads(), 0, true, new Dropped(Set.of(0), Set.of(0))))) {
            Map<String, Linear> linears = Fixtures.linears(model);
            assertThat(linears).doesNotContainKeys("query", "down");
            assertThat(linears.get("blocks.1.attention.keyTurn").form()).hasToString("hadamard/16");
        }
    }

    @Test
    void gptqOptionsMayLieBesideTheConfiguration() throws IOException {
        TinyModels.configure(Fixtures.copy("gptq-4-reordered", folder), "{quantization_config: null}");
        try (StoredModel beside = CheckpointReader.read(folder, AS_STORED);
                StoredModel inside = Fixtures.read("gptq-4-reordered")) {
            assertThat(Fixtures.logits(beside, Backend.PORTABLE, 1))
                    .isEqualTo(Fixtures.logits(inside, Backend.PORTABLE, 1));
        }
    }

    @ParameterizedTest
    @CsvSource({"packed, 0.17.1", "padded, 0.18.0"})
    void widthOfThePackedRowsOutranksTheVersion(String name, String version) throws IOException {
        Path config = Fixtures.copy(name, folder).resolve("config.json");
        JsonObject json = TinyModels.json(config);
        json.getAsJsonObject("quantization_config").addProperty("version", version);
        Files.writeString(config, json.toString());
        try (StoredModel misdated = CheckpointReader.read(folder, AS_STORED);
                StoredModel model = Fixtures.read(name)) {
            assertThat(Fixtures.logits(misdated, Backend.PORTABLE, 1))
                    .isEqualTo(Fixtures.logits(model, Backend.PORTABLE, 1));
        }
    }
}
