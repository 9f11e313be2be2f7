package dev.pleat.loader;

import static dev.pleat.loader.TinyAdapters.adapter;
import static dev.pleat.loader.TinyAdapters.model;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdapterRefusalTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {peft_type: IA3}                    | peft_type is "IA3"
            {layer_replication: [[0, 2]]}       | layer_replication is [[0,2]]
            {target_parameters: [weight]}       | target_parameters is
            {alora_invocation_tokens: [1, 2]}   | alora_invocation_tokens is
            {use_qalora: true}                  | use_qalora is true
            {use_bdlora: {nblocks: 2}}          | use_bdlora is
            {use_something_new: true}           | use_something_new is true
            {init_lora_weights: olora}          | init_lora_weights is "olora"
            {init_lora_weights: loftq}          | init_lora_weights is "loftq"
            {r: 4}                              | has factors of rank 3, but adapter_config.json gives it rank 4
            {lora_alpha: null}                  | lora_alpha should be a number
            {use_rslora: yes}                   | use_rslora should be true or false
            {alpha_pattern: {"(": 1}}           | alpha_pattern has (
            {use_dora: true}                    | lora_magnitude_vector is missing
            """)
    void refusesASettingByName(String changes, String message) throws IOException {
        assertRefused(model("llama"), TinyAdapters.configured("llama", changes, folder), message);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            saved-norm     | llama        | input_layernorm through modules_to_save
            trained-tokens | llama        | trainable_token_indices is [3]
            pissa          | llama        | init_lora_weights is "pissa"
            llama          | mistral      | [32, 3], where the model needs [16, 3]. It was made for another model: use it with llama.
            llama          | gpt2         | which this gpt2 model does not have
            gpt2           | llama        | which this llama model does not have
            phi3           | llama        | gate_up_proj, which this llama model does not have
            qwen3          | gemma3-deep  | It adapts 2 blocks, and the model has 6
            opt-350m       | opt          | project_in, which this opt model does not have
            """)
    void refusesWhatDoesNotFit(String adapter, String model, String message) {
        assertRefused(model(model), adapter(adapter), message);
    }

    @Test
    void refusesTensorsThatItsConfigurationDoesNotAccountFor() throws IOException {
        Path adapter = TinyAdapters.configured("dora", "{use_dora: false}", folder);
        assertRefused(model("llama-biased"), adapter, "no place for its tensor");
    }

    @ParameterizedTest
    @CsvSource({"'rotate quantize(4, group=32)', rotate", "quantize(8) rcpu(0.3), rcpu"})
    void refusesAModelWhoseChannelsARecipeMayHaveChanged(String recipe, String step) {
        Path file = TinyAdapters.rewritten(folder.resolve("changed.pleat"), recipe, (model, memory) -> model);
        assertRefused(file, adapter("llama"), "has been through " + step + ",");
    }

    @Test
    void explainsWhatIsWrongWithAFolder() throws IOException {
        assertRefused(model("llama"), model("llama"), "is not an adapter");
        assertRefused(model("llama"), folder.resolve("absent.safetensors"), "absent.safetensors");
        Path weights = TinyAdapters.configured("llama", "{}", folder).resolve("adapter_model.safetensors");
        byte[] bytes = Files.readAllBytes(weights);
        Arrays.fill(bytes, bytes.length - 4, bytes.length, (byte) 0xFF);
        Files.write(weights, bytes);
        assertRefused(model("llama"), folder, "holds NaN");
        Files.write(weights, Arrays.copyOf(bytes, bytes.length - 100));
        assertRefused(model("llama"), folder, "cut short");
        Files.move(weights, folder.resolve("adapter_model.bin"));
        assertRefused(model("llama"), folder, "PyTorch pickle");
        Files.writeString(folder.resolve("adapter_config.json"), "{\"r\": ");
        assertRefused(model("llama"), folder, "adapter_config.json is cut short");
    }

    /** In each of the three ways of loading one. */
    private static void assertRefused(Path model, Path adapter, String message) {
        for (LoadOptions.Builder options : List.of(
                LoadOptions.builder().adapter(adapter.toString()),
                LoadOptions.builder().mergedAdapter(adapter.toString()))) {
            assertThatThrownBy(() -> Pleat.languageModel(model, options.build()))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining(message);
        }
        try (LanguageModel loaded = Pleat.languageModel(model)) {
            assertThatThrownBy(() -> loaded.loadAdapter(adapter))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining(message);
        }
    }
}
