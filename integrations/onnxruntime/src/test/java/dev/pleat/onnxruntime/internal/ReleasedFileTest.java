package dev.pleat.onnxruntime.internal;

import com.google.gson.Gson;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** The one file of the loader's CompatibilityTest that needs ONNX Runtime. */
class ReleasedFileTest {
    private static final Path FILE =
            Fixture.RESOURCES.resolve("dev/pleat/loader/internal/pleatfile/network-foreign.pleat");

    @Test
    void aReleasedForeignPartGivesTheOutputsOfAnotherReader() throws IOException {
        JsonObject run = JsonParser.parseString(Files.readString(FILE.resolveSibling("network-foreign.json")))
                .getAsJsonObject()
                .getAsJsonObject("network");
        try (Network network = Pleat.network(FILE)) {
            Fixture.assertClose(network.run(tensor(run, "inputs", "input")), tensor(run, "outputs", "y"), 1e-5);
        }
    }

    private static Tensor tensor(JsonObject run, String side, String name) {
        JsonObject values = run.getAsJsonObject(side).getAsJsonObject(name);
        Gson gson = new Gson();
        return Tensor.of(
                gson.fromJson(values.get("floats"), float[].class), gson.fromJson(values.get("shape"), int[].class));
    }
}
