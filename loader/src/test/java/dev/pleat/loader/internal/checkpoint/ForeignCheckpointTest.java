package dev.pleat.loader.internal.checkpoint;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Checkpoints as pruning tools and later releases leave them. */
class ForeignCheckpointTest {
    @TempDir
    Path folder;

    @Test
    void aPrunedModelNeedsNoneOfTheCodeThatItNames() throws IOException {
        TinyModels.configure(TinyModels.checkpoint("llama-pruned", folder), """
                {architectures: [PrunedLlamaForCausalLM],
                 auto_map: {AutoModelForCausalLM: modeling_pruned.PrunedLlamaForCausalLM}}""");
        try (StoredModel model = CheckpointReader.read(folder, TinyModels.AS_STORED)) {
            TinyModels.assertLogitsMatch("llama-pruned", model);
        }
    }

    /** Its queries are 64 wide. */
    @Test
    void aHeadWidthThatTheTensorsContradictIsRefused() throws IOException {
        TinyModels.configure(TinyModels.checkpoint("llama", folder), "{head_dim: 24}");
        assertThatThrownBy(() -> Pleat.languageModel(folder))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("head_dim", "24", "64");
    }

    @Test
    void aFactoredCheckpointOfANewerVersionIsRefusedByName() throws IOException {
        Path source = TinyModels.FOLDER.resolve("factored");
        Files.copy(source.resolve("model.safetensors"), folder.resolve("model.safetensors"));
        String manifest = Files.readString(source.resolve("pleat.json"));
        Files.writeString(
                folder.resolve("pleat.json"), manifest.replace("\"version\": 1", "\"novel\": 1, \"version\": 2"));
        assertThatThrownBy(() -> Pleat.languageModel(folder))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("version 2", "Upgrade Pleat");
    }
}
