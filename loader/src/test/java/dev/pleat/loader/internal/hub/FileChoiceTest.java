package dev.pleat.loader.internal.hub;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FileChoiceTest {
    @Test
    void checkpointLeavesOutDuplicates() {
        String needed = "config.json generation_config.json tokenizer.json tokenizer_config.json"
                + " special_tokens_map.json chat_template.jinja chat_template.json pleat.json quantize_config.json"
                + " README.md model.safetensors";
        FileChoice choice = choose(needed + " consolidated.safetensors pytorch_model.bin model.gguf"
                + " model.safetensors.index.json onnx/model.onnx onnx/config.json original/model.safetensors");

        assertThat(choice.files()).containsExactlyInAnyOrder(needed.split(" "));
        assertThat(choice.isFolder()).isTrue();
    }

    @ParameterizedTest
    @CsvSource({
        "adapter_config.json adapter_model.safetensors a.bin, adapter_config.json adapter_model.safetensors, true",
        "config.json vocab.json merges.txt model.safetensors, config.json vocab.json merges.txt model.safetensors, true",
        "pleat.json model.safetensors,                        pleat.json model.safetensors,                  true",
        "config.json README.md small.gguf,                    small.gguf,                                    false",
        "pytorch_model.bin out/small.pleat,                   out/small.pleat,                               false",
    })
    void otherRepositoriesYieldWhatRunsThem(String listed, String chosen, boolean isFolder) {
        assertThat(choose(listed)).isEqualTo(new FileChoice(List.of(chosen.split(" ")), isFolder));
    }

    @ParameterizedTest
    @CsvSource({
        "b.pleat a.gguf,                        'a.gguf, b.pleat',      owner/name:a.gguf",
        "config.json pytorch_model.bin,         pickled,                save_pretrained",
        "adapter_config.json adapter_model.bin, pickled,                peft",
        "model.safetensors,                     no config.json,         transformers",
        "config.json training_args.bin,         no model.safetensors,   owner/name:file",
    })
    void repositoryWithNoOneModelSaysWhatToDo(String listed, String cause, String remedy) {
        assertThatThrownBy(() -> choose(listed)).hasMessageContainingAll("owner/name", cause, remedy);
    }

    @Test
    void misspeltFileShowsTheModelFiles() {
        assertThatThrownBy(() -> FileChoice.of(Reference.parse("owner/name:q4.gguf"), Set.of("Q4.gguf", "README.md")))
                .hasMessage("owner/name has no file q4.gguf. Its model files are Q4.gguf.");
    }

    @Test
    void findsAutoGptqsOwnFileName() {
        String needed = "config.json quantize_config.json gptq_model-4bit-128g.safetensors";
        assertThat(choose(needed + " gptq_model-4bit-128g.bin"))
                .isEqualTo(new FileChoice(List.of(needed.split(" ")), true));
    }

    private static FileChoice choose(String listed) {
        return FileChoice.of(Reference.parse("owner/name"), Set.of(listed.split(" ")));
    }
}
