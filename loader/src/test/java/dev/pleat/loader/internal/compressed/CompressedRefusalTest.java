package dev.pleat.loader.internal.compressed;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.checkpoint.TensorEditor;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CompressedRefusalTest {
    @TempDir
    Path folder;

    private void assertRefused(String... words) {
        assertThatThrownBy(() -> CheckpointReader.read(folder, AS_STORED).close())
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(words);
    }

    /** Sets the member at a path below quantization_config, where {@code *} is any one key or the first element. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            packed     | quant_method                           | bitsandbytes         | quant_method is "bitsandbytes"
            packed     | format                                 | nvfp4-pack-quantized | format is "nvfp4-pack-quantized"
            packed     | format                                 | marlin-24            | format is "marlin-24"
            packed     | config_groups.*.format                 | mxfp8-quantized      | format is "mxfp8-quantized"
            packed     | kv_cache_scheme                        | {num_bits: 8}        | kv_cache_scheme is
            packed     | moe_sparsity_config                    | {sparsity: 0.5}      | moe_sparsity_config is
            packed     | config_groups.*.output_activations     | {num_bits: 8}        | output_activations is
            packed     | config_groups.*.weights.strategy       | tensor_group         | strategy is "tensor_group"
            packed     | config_groups.*.weights.type           | codebook             | type is "codebook"
            packed     | config_groups.*.weights.type           | float                | num_bits is 4
            packed     | config_groups.*.weights.num_bits       | 1                    | num_bits is 1
            packed     | config_groups.*.weights.num_bits       | 16                   | num_bits is 16
            packed     | config_groups.*.weights.num_bits       | 5                    | q_proj.weight_packed has the shape [64, 8]
            packed     | config_groups.*.weights.group_size     | 8                    | group_size is 8
            packed     | config_groups.*.weights.group_size     | 16                   | q_proj.weight_scale has the shape [64, 2]
            packed     | config_groups.*.weights.scale_dtype    | torch.uint8          | scale_dtype is "torch.uint8"
            packed     | config_groups.*.weights.dynamic        | true                 | dynamic is true
            packed     | config_groups.*.weights.symmetric      | false                | q_proj.weight_zero_point is missing
            packed     | config_groups.*.weights.actorder       | group                | q_proj.weight_g_idx is missing
            packed     | config_groups.*.weights.novelty        | 1                    | novelty is 1
            packed     | config_groups.*.targets                | ['re:(']             | should be a regular expression
            packed     | config_groups.*                        | [Linear]             | should be an object
            packed     | ignore                                 | ['re:.*v_proj']      | v_proj is stored quantized
            actorder   | config_groups.*.weights.symmetric      | true                 | weight_zero_point is not all zeros
            floats     | config_groups.group_1.weights.symmetric | false               | symmetric is false
            integers   | config_groups.*.weights.num_bits       | 4                    | does not fit in 4 bits
            integers   | config_groups.*.weights.type           | float                | is stored as I8
            integers   | config_groups.*.input_activations.strategy | tensor           | strategy is "tensor"
            integers   | config_groups.*.input_activations.dynamic  | local            | dynamic is "local"
            integers   | config_groups.*.targets                | [Qwen2Attention]     | does not round the queries
            bitmask    | sparsity_config.format                 | marlin-24            | sparsity_config.format is "marlin-24"
            quip       | transform_config.config_groups.*.type  | learned              | type is "learned"
            quip       | transform_config.config_groups.*.head_dim  | 24               | head_dim of 24
            quip       | transform_config.config_groups.*.randomize | true             | .perm is missing
            quip       | transform_config.config_groups.*.apply.*.location | v_cache   | location is "v_cache"
            quip       | transform_config.config_groups.*.apply | [{targets: [Linear], location: output}]    | lm_head is tied
            quip       | transform_config.config_groups.*.apply | [{targets: [Embedding], location: output}] | on model.embed_tokens
            quip       | transform_config.config_groups.*.apply | [{targets: [Qwen2MLP], location: input}]   | targets is ["Qwen2MLP"]
            quip       | transform_config.config_groups.*.apply | [{targets: ['re:.*q_proj$'], location: input}] | a second transform
            quip       | transform_config                       | {}                   | no place for the tensor
            gptq-v2-phi3 | checkpoint_format                    | marlin               | checkpoint_format is "marlin"
            gptq-v2-phi3 | checkpoint_format                    | gptq_p               | checkpoint_format is "gptq_p"
            gptq-v2-phi3 | is_marlin_format                     | true                 | is_marlin_format is true
            gptq-v2-phi3 | pack_dtype                           | int16                | pack_dtype is "int16"
            gptq-v2-phi3 | dynamic                              | {'+:.*': {bits: 8}}  | dynamic is
            gptq-v2-phi3 | bits                                 | 5                    | bits is 5
            gptq-v2-phi3 | bits                                 | 8                    | qweight has the shape [8, 64]
            gptq-v2-phi3 | bits                                 | four                 | bits should be a number
            gptq-v2-phi3 | group_size                           | 0                    | group_size is 0
            gptq-v2-phi3 | group_size                           | 48                   | does not divide its 64 columns
            awq        | version                                | gemv                 | version is "gemv"
            awq        | backend                                | llm-awq              | backend is "llm-awq"
            awq        | bits                                   | 3                    | bits is 3
            awq        | zero_point                             | false                | zero_point is false
            awq        | group_size                             | 64                   | scales has the shape [2, 64]
            """)
    void optionIsRefusedByName(String name, String path, String value, String words) throws IOException {
        Path file = Fixtures.copy(name, folder).resolve("config.json");
        JsonObject config = TinyModels.json(file);
        JsonElement holder = config.get("quantization_config");
        String[] keys = path.split("\\.", -1);
        for (int i = 0; i < keys.length - 1; i++) {
            holder = holder instanceof JsonArray array
                    ? array.get(0)
                    : holder.getAsJsonObject().get(key(holder, keys[i]));
        }
        holder.getAsJsonObject().add(key(holder, keys[keys.length - 1]), JsonParser.parseString(value));
        Files.writeString(file, config.toString());
        assertRefused(words);
    }

    private static String key(JsonElement holder, String key) {
        return key.equals("*") ? holder.getAsJsonObject().keySet().iterator().next() : key;
    }

    /** Overwrites the start of a tensor of the first block with these bytes. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            packed       | mlp.up_proj.weight_scale          | c07f             | infinite or not a number
            packed       | mlp.up_proj.weight_shape          | 0000000000000000 | impossible shape
            packed       | mlp.up_proj.weight_shape          | 0000000000010000 | far too large
            actorder     | mlp.up_proj.weight_g_idx          | 09000000         | column 0 is in group 9
            actorder     | mlp.up_proj.weight_g_idx          | ffffffff         | column 0 is in group -1
            floats       | mlp.up_proj.weight                | 7f               | infinite or not a number
            integers     | self_attn.v_proj.input_scale      | 0000             | should be above zero
            two-of-four  | mlp.up_proj.bitmask               | ff               | places for 2048 values
            two-of-four  | mlp.up_proj.compressed            | 807f             | infinite or not a number
            bitmask      | mlp.up_proj.bitmask               | 0000000000000000 | places for
            transforms   | mlp.gate_up_proj.shuffled_input.perm | 10            | not a permutation
            transforms   | self_attn.o_proj.stored_input.weight | 0000c07f      | infinite or not a number
            gptq-v2-phi3 | mlp.down_proj.scales              | 007c             | infinite or not a number
            awq          | mlp.down_proj.scales              | 007e             | infinite or not a number
            """)
    void damagedValuesAreRefused(String name, String tensor, String bytes, String words) throws IOException {
        new TensorEditor(Fixtures.copy(name, folder))
                .edit(
                        "model.layers.0." + tensor,
                        stored -> stored.put(HexFormat.of().parseHex(bytes)))
                .save();
        assertRefused(tensor, words);
    }

    @Test
    void rowOffsetsMustAgreeWithTheMask() throws IOException {
        new TensorEditor(Fixtures.copy("bitmask", folder))
                .edit("model.layers.0.mlp.up_proj.row_offsets", offsets -> offsets.putLong(8, 1))
                .save();
        assertRefused("up_proj.bitmask", "where rows start");
    }

    /** Whatever happens to any one tensor, the result is an error that names a tensor or a module. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "actorder",
                "integers",
                "bitmask-quantized",
                "two-of-four",
                "transforms",
                "gptq-v2-phi3",
                "awq",
                "asvd-opt"
            })
    void missingOrMisshapenTensorIsRefused(String name) throws IOException {
        Path source = Fixtures.FOLDER.resolve(name).resolve("model.safetensors");
        Fixtures.copy(name, folder);
        try (SafetensorsFile file = SafetensorsFile.open(source)) {
            List<StoredTensor> tensors = file.tensors().values().stream()
                    .filter(tensor -> tensor.name().matches(".*\\.(o_proj|down_proj|fc2)\\..*(?<!bias)"))
                    .toList();
            assertThat(tensors).isNotEmpty();
            for (StoredTensor tensor : tensors) {
                List<Consumer<TensorEditor>> damages = List.of(
                        editor -> editor.remove(tensor.name()),
                        editor -> editor.zeros(tensor.name(), tensor.type(), 3, 5),
                        editor -> editor.zeros(tensor.name(), tensor.type(), 0),
                        editor -> editor.zeros(tensor.name(), tensor.type(), 1, 1, 3),
                        editor -> editor.zeros(tensor.name(), DataType.U16, tensor.shape()));
                for (Consumer<TensorEditor> damage : damages) {
                    Files.copy(source, folder.resolve("model.safetensors"), StandardCopyOption.REPLACE_EXISTING);
                    TensorEditor editor = new TensorEditor(folder);
                    damage.accept(editor);
                    editor.save();
                    assertThatThrownBy(
                                    () -> CheckpointReader.read(folder, AS_STORED)
                                            .close(),
                                    "%s, damage %d",
                                    tensor,
                                    damages.indexOf(damage))
                            .isInstanceOf(PleatException.class)
                            .hasMessageFindingMatch("o_proj|down_proj|fc2");
                }
            }
        }
    }

    @Test
    void floatsUnderAQuantizingGroupAreRefused() throws IOException {
        new TensorEditor(Fixtures.copy("integers", folder))
                .zeros("model.layers.0.self_attn.o_proj.weight", DataType.F16, 64, 64)
                .save();
        assertRefused("o_proj.weight holds floats", "save_compressed=True");
    }

    @Test
    void compressedTensorsNeedTheirConfiguration() throws IOException {
        TinyModels.configure(Fixtures.copy("awq", folder), "{quantization_config: null}");
        assertRefused("qweight is compressed", "no quantization_config");
    }

    @Test
    void compressedTensorsOverGpt2AreRefused() throws IOException {
        TinyModels.configure(
                TinyModels.checkpoint("gpt2", folder), "{quantization_config: {quant_method: compressed-tensors}}");
        assertRefused("compressed-tensors", "GPT-2");
    }
}
