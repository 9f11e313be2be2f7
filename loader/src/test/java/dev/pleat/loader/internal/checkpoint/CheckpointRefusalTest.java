package dev.pleat.loader.internal.checkpoint;

import static dev.pleat.loader.internal.family.TinyModels.checkpoint;
import static dev.pleat.loader.internal.family.TinyModels.configure;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.DataType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CheckpointRefusalTest {
    private static final String INDEX = "model.safetensors.index.json";
    private static final String SHARD = "model-00002-of-00003.safetensors";

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            llama  | {model_type: mamba}                              | model_type is "mamba"
            llama  | {model_type: null}                               | model_type should be a string
            llama  | {rope_scaling: {type: spiral}}                   | rope_scaling.type is "spiral"
            llama  | {rope_parameters: {rope_type: proportional}}     | rope_parameters.rope_type is "proportional"
            llama  | {rope_scaling: {factor: 8}}                      | rope_scaling.type should be a string
            llama  | {rope_scaling: {type: linear}}                   | rope_scaling.factor should be a number
            llama  | {rope_scaling: {type: linear, factor: 0}}        | rope_scaling.factor should be above zero
            llama  | {partial_rotary_factor: 0.5}                     | partial_rotary_factor is 0.5
            llama  | {hidden_act: relu2}                              | hidden_act is "relu2"
            llama  | {quantization_config: {quant_method: hqq}}       | quantization_config.quant_method is "hqq"
            llama  | {quantization_config: {bits: 4}}                 | quantization_config is {"bits":4}
            llama  | {head_dim: null}                                 | head_dim
            llama  | {num_attention_heads: 0}                         | num_attention_heads should be a whole number
            llama  | {num_hidden_layers: 2000000000}                  | from 1 to 4096
            llama  | {num_hidden_layers: 3}                           | has 3 blocks
            llama  | {num_hidden_layers: 1}                           | no place for the tensor model.layers.1.
            qwen2  | {tie_word_embeddings: false}                     | set tie_word_embeddings to true
            qwen3  | {model_type: qwen2}                              | no place for the tensor model.layers.0.self_attn.k_norm
            qwen3  | {layer_types: [full_attention]}                  | a list of 2 types
            qwen3  | {layer_types: [full_attention, linear]}          | layer_types[1] is "linear"
            gemma3 | {attn_logit_softcapping: 50}                     | attn_logit_softcapping is 50
            gemma3 | {final_logit_softcapping: 30}                    | final_logit_softcapping is 30
            gemma3 | {use_bidirectional_attention: true}              | use_bidirectional_attention is true
            gemma3 | {rope_parameters: {sliding_attention: {type: x}}} | rope_parameters.sliding_attention.type is "x"
            phi3   | {rope_scaling: {type: su, short_factor: [1]}}    | 1 rope factors for 8 frequencies
            gpt2   | {n_positions: 49}                                | room for 1 to 48 positions
            """)
    void refusesAConfigurationThatItCannotFollow(String name, String changes, String message) throws IOException {
        configure(checkpoint(name, folder), changes);
        assertRefused(message);
    }

    @ParameterizedTest
    @CsvSource({
        "llama, model.layers.1.mlp.up_proj.weight, NaN",
        "llama, model.norm.weight, Infinity",
        "gpt2, transformer.h.0.attn.c_attn.weight, -Infinity",
        "gpt2, transformer.wpe.weight, NaN",
        "opt, model.decoder.layers.0.fc1.bias, Infinity"
    })
    void refusesAWeightThatIsNotFinite(String name, String tensor, float value) throws IOException {
        new TensorEditor(checkpoint(name, folder)).setLastValue(tensor, value).save();
        assertRefused(tensor + " holds a weight that is infinite or not a number");
    }

    @Test
    void refusesHalfASublayer() throws IOException {
        new TensorEditor(checkpoint("llama", folder))
                .remove("model.layers.0.mlp.gate_proj.weight")
                .save();
        assertRefused("model.layers.0.mlp.gate_proj.weight is missing");
    }

    @Test
    void refusesTensorsOfTheWrongTypeOrShape() throws IOException {
        String up = "model.layers.0.mlp.up_proj.weight";
        TensorEditor editor = new TensorEditor(checkpoint("llama", folder));
        editor.zeros(up, DataType.F8_E4M3, 20, 32).save();
        assertRefused(up + " is stored as F8_E4M3");
        editor.zeros(up, DataType.F32, 20, 32, 1).save();
        assertRefused(up + " has the shape [20, 32, 1]");
        editor.zeros(up, DataType.F32, 21, 32).save();
        assertRefused("Block 0");
    }

    @Test
    void saysHowToConvertAPickle() throws IOException {
        checkpoint("llama", folder);
        Files.move(folder.resolve("model.safetensors"), folder.resolve("pytorch_model.bin"));
        assertRefused("save_pretrained");
    }

    @Test
    void refusesAShardOutsideTheFolder() throws IOException {
        Path inner = checkpoint("mistral", folder.resolve("inner"));
        Files.move(inner.resolve(SHARD), folder.resolve(SHARD));
        String index = Files.readString(inner.resolve(INDEX));
        for (String name :
                List.of("../" + SHARD, "a/../../" + SHARD, folder.resolve(SHARD).toString())) {
            Files.writeString(inner.resolve(INDEX), index.replace(SHARD, name));
            assertThatThrownBy(() -> CheckpointReader.read(inner, TinyModels.AS_STORED))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining("outside the folder");
        }
    }

    @Test
    void refusesAMissingShard() throws IOException {
        Files.delete(checkpoint("mistral", folder).resolve(SHARD));
        assertRefused(SHARD);
    }

    @ParameterizedTest
    @ValueSource(strings = {"config.json", INDEX, SHARD})
    void refusesAFileThatIsCutShort(String name) throws IOException {
        Path file = checkpoint("mistral", folder).resolve(name);
        Files.write(file, Arrays.copyOf(Files.readAllBytes(file), (int) Files.size(file) - 10));
        assertRefused(name + " is cut short");
    }

    @Test
    void refusesAFolderWithoutAConfiguration() {
        assertRefused("no config.json");
    }

    private void assertRefused(String message) {
        assertThatThrownBy(() -> CheckpointReader.read(folder, TinyModels.AS_STORED))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(folder.getFileName().toString(), message);
    }
}
