package dev.pleat.loader.internal.gguf;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class GgufTextTest {
    /** The stop tokens include those of each model's generation_config.json. */
    @ParameterizedTest
    @CsvSource({
        "llama-bpe, <|begin_of_text|>, 128001 128009",
        "qwen2, <|endoftext|>, 151643 151645",
        "phi-3, <s>, 32000 32007",
        "llama-spm, <s>, 2"
    })
    void findsEveryEndOfTurnInLlamaCppsVocabularies(String name, String start, String stops) throws IOException {
        String tree = System.getenv("PLEAT_TEST_LLAMA_CPP");
        assumeTrue(tree != null, "PLEAT_TEST_LLAMA_CPP is not set");
        try (GgufFile file = GgufFile.open(Path.of(tree, "models", "ggml-vocab-" + name + ".gguf"));
                Memory memory = Platform.current().openMemory()) {
            TextParts text = GgufText.read(name, file.metadata(), memory);
            assertThat(text.stopTokens())
                    .containsExactly(Stream.of(stops.split(" "))
                            .mapToInt(Integer::parseInt)
                            .toArray());
            assertThat(text.specialTokens()).containsEntry("bos_token", start);
            try (Reader json = new InputStreamReader(text.tokenizer().content().open(), UTF_8)) {
                assertThat(GgufVocabulary.read(name, json).tokens())
                        .isEqualTo(file.vocabulary().tokens());
            }
        }
    }

    @Test
    void readsTheTemplateSamplingAndLicence(@TempDir Path folder) throws IOException {
        Path file = GgufEditor.of("qwen2")
                .add("tokenizer.chat_template", "{{ é }}")
                .add("tokenizer.ggml.eot_token_id", 7)
                .add("general.sampling.temp", 0.7f)
                .add("general.sampling.top_k", 20)
                .add("general.license", "mit")
                .save(folder);
        try (StoredModel model = GgufReader.read(file, TinyModels.AS_STORED)) {
            assertThat(model.text().chatTemplate()).isEqualTo("{{ é }}");
            assertThat(model.text().stopTokens()).containsExactly(7);
            assertThat(model.text().defaults().temperature()).isEqualTo(0.7);
            assertThat(model.text().defaults().topK()).isEqualTo(20);
            assertThat(model.origin().licence()).isEqualTo("mit");
        }
    }
}
