package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.WIDTH;
import static dev.pleat.cli.Outcome.pleat;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What runs each matrix of a checkpoint that is dense with zeros: 2:4 in the queries, 90% in the keys, 30% in the values. */
class PrunedLayersTest extends CommandFixture {
    @BeforeEach
    void pruneAttention() throws IOException {
        prune("q_proj", place -> place % 4 < 2);
        prune("k_proj", place -> place % 10 < 9);
        prune("v_proj", place -> place % 10 < 3);
    }

    private void prune(String matrix, IntPredicate isZero) throws IOException {
        Path path = Path.of(model, "model.safetensors");
        ByteBuffer file = ByteBuffer.wrap(Files.readAllBytes(path)).order(LITTLE_ENDIAN);
        int headerBytes = (int) file.getLong();
        int offset = JsonParser.parseString(new String(file.array(), Long.BYTES, headerBytes, UTF_8))
                .getAsJsonObject()
                .getAsJsonObject("model.layers.0.self_attn." + matrix + ".weight")
                .getAsJsonArray("data_offsets")
                .get(0)
                .getAsInt();
        for (int place = 0; place < WIDTH * WIDTH; place++) {
            if (isZero.test(place)) {
                file.putFloat(Long.BYTES + headerBytes + offset + Float.BYTES * place, 0);
            }
        }
        Files.write(path, file.array());
    }

    @Test
    void eachLayerShowsItsZerosAndItsKernelAndFewZerosRunDense() {
        assertThat(pleat("inspect", model, "--backend", "vector").text())
                .containsPattern("(?m)attention.query .* 2:4 f32 +vector f32 permute$")
                .containsPattern("(?m)attention.key .* 90% sparse f32 +vector f32 (expand|shuffle)$")
                .containsPattern("(?m)attention.value .*[0-9] +f32 +vector f32$");
        assertThat(pleat("inspect", model, "--backend", "portable").text())
                .containsPattern("(?m)attention.query .* 2:4 f32 +portable$");
    }

    @ParameterizedTest
    @ValueSource(strings = {"4", "8"})
    void quantizedTwoOfFourIsMultipliedPackedAndIsSmallerThanQuantizedDense(String bits) {
        Map<String, JsonObject> layers = pleat("inspect", model, "--backend", "vector", "--quantize", bits, "--json")
                .json()
                .getAsJsonArray("layers")
                .asList()
                .stream()
                .map(JsonElement::getAsJsonObject)
                .collect(Collectors.toMap(layer -> layer.get("name").getAsString(), layer -> layer));
        JsonObject sparse = layers.get("blocks.0.attention.query");
        JsonObject dense = layers.get("blocks.0.attention.value");
        assertThat(sparse.get("kernel").getAsString()).isEqualTo("vector int16 permute");
        assertThat(dense.get("kernel").getAsString()).isEqualTo("vector int16");
        assertThat(sparse.get("bytes").getAsLong())
                .isLessThan(dense.get("bytes").getAsLong());
    }
}
