package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Network;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A name within a file stays in the model's folder. Each file that is reached for here exists, and would load. */
class ConfinementTest {
    private static final String SHARD = "model-00002-of-00003.safetensors";
    private static final String INDEX = "model.safetensors.index.json";
    private static final byte[] TWO = {0, 0, 0, 0x40};

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"../model2/", "a/../../model2/", "./../model2/", "ROOT/model2/"})
    void neitherAShardNorExternalDataLiesOutside(String way) {
        String outside = way.replace("ROOT", folder.toString().replace('\\', '/'));
        Seed sharded = Seeds.chatting("mistral");
        sharded.with("data", TWO).writeTo(folder.resolve("model2"));
        String index = new String(sharded.files().get(INDEX), UTF_8).replace(SHARD, outside + SHARD);
        Path model = sharded.with(INDEX, index).and(network(outside + "data")).writeTo(folder.resolve("model"));

        assertThatThrownBy(() -> Pleat.languageModel(model))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("outside");
        assertThatThrownBy(() -> Pleat.network(model.resolve("model.onnx")))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("outside");
    }

    @Test
    void aSnapshotOfLinksIntoTheHubsCacheLoads() throws IOException {
        Seed files = Seeds.chatting("mistral").and(network("data")).with("data", TWO);
        files.writeTo(folder.resolve("blobs"));
        Path snapshot = Files.createDirectories(folder.resolve("snapshots/commit"));
        for (String name : files.files().keySet()) {
            Files.createSymbolicLink(snapshot.resolve(name), Path.of("../../blobs", name));
        }
        try (LanguageModel model = Pleat.languageModel(snapshot, Uses.options(0));
                Network network = Pleat.network(snapshot.resolve("model.onnx"), Uses.options(0))) {
            assertThat(model.tokenizer().encode("ab")).containsExactly(3);
            assertThat(network.run(Map.of()).get("y").floats()).containsExactly(-2);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"config.json", "tokenizer.json", SHARD})
    void whatIsNoRegularFileIsNeverOpened(String name) throws IOException {
        Path model = Seeds.chatting("mistral").writeTo(folder.resolve("model"));
        Files.delete(model.resolve(name));
        Files.createDirectory(model.resolve(name));
        assertThatThrownBy(() -> Pleat.languageModel(model))
                .hasMessageContainingAll(name, "a folder, a pipe or a device");
    }

    private static Seed network(String location) {
        return OnnxBytes.model(OnnxBytes.external("x", location), OnnxBytes.node("Neg", "x"));
    }
}
