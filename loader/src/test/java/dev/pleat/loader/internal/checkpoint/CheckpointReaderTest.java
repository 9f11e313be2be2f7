package dev.pleat.loader.internal.checkpoint;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static dev.pleat.loader.internal.family.TinyModels.checkpoint;
import static dev.pleat.loader.internal.family.TinyModels.configure;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.loader.internal.family.Assembler;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CheckpointReaderTest {
    private static final String TOKENS = "model.embed_tokens.weight";
    private static final String HEAD = "lm_head.weight";

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({
        "llama, ^model\\., ''",
        "gpt2, ^transformer\\., ''",
        "opt, ^model\\., ''",
        "gemma3-multimodal, ^language_model\\.model\\., model.language_model.",
        "qwen2, ^model\\.embed_tokens, lm_head"
    })
    void readsEveryNamingThatTransformersHasSaved(String name, String regex, String replacement) throws IOException {
        new TensorEditor(checkpoint(name, folder)).rename(regex, replacement).save();
        assertLogitsMatch(name);
    }

    @ParameterizedTest
    @CsvSource({
        "llama, model.layers.0.self_attn.rotary_emb.inv_freq",
        "gpt2, transformer.h.0.attn.bias",
        "gpt2, transformer.h.1.attn.masked_bias"
    })
    void ignoresSavedBuffers(String name, String buffer) throws IOException {
        new TensorEditor(checkpoint(name, folder))
                .zeros(buffer, DataType.U8, 1, 1, 4, 4)
                .save();
        assertLogitsMatch(name);
    }

    @Test
    void sharesASavedCopyOfTiedEmbeddings() throws IOException {
        new TensorEditor(checkpoint("qwen2", folder)).copy(TOKENS, HEAD).save();
        try (StoredModel model = read()) {
            assertThat(model.transformer().head().form().matrices())
                    .containsExactly(model.transformer().embedding().tokens());
        }
    }

    @Test
    void warnsOfAHeadThatIsSaidToBeTiedAndIsNot() throws IOException {
        configure(checkpoint("llama", folder), "{tie_word_embeddings: true}");
        assertThat(warningsWhileMatching("llama"))
                .singleElement()
                .asString()
                .contains("lm_head", "tie_word_embeddings");
    }

    @Test
    void warnsOfAbsentSublayers() throws IOException {
        checkpoint("llama-pruned", folder);
        assertThat(warningsWhileMatching("llama-pruned"))
                .singleElement()
                .asString()
                .contains("attention 1, MLP 2");
    }

    @Test
    void neverReadsADroppedSublayer() throws IOException {
        new TensorEditor(checkpoint("llama", folder))
                .setLastValue("model.layers.0.self_attn.q_proj.weight", Float.NaN)
                .setLastValue("model.layers.1.mlp.down_proj.weight", Float.NaN)
                .save();
        try (StoredModel model = CheckpointReader.read(
                folder, new ReadOptions(AS_STORED.threads(), 0, true, new Dropped(Set.of(0), Set.of(1))))) {
            TinyModels.assertLogitsMatch("llama-dropped", model);
        }
    }

    @Test
    void readsAShardedSnapshotOfLinksUnderItsHubId() throws IOException {
        Path blobs = checkpoint("mistral", folder.resolve("models--owner--tiny-model/blobs"));
        Path snapshot = Files.createDirectories(blobs.resolveSibling("snapshots/0123abcd"));
        try (Stream<Path> files = Files.list(blobs)) {
            for (Path file : files.toList()) {
                Files.createSymbolicLink(snapshot.resolve(file.getFileName()), snapshot.relativize(file));
            }
        }
        try (StoredModel model = CheckpointReader.read(snapshot, AS_STORED)) {
            TinyModels.assertLogitsMatch("mistral", model);
            assertThat(model.origin().source()).isEqualTo("owner/tiny-model");
        }
    }

    @Test
    void gemmaTakesTheDefaultsThatItsConfigurationLeavesOut() throws IOException {
        checkpoint("gemma3-multimodal", folder);
        write("config.json", """
                {model_type: gemma3, text_config: {hidden_size: 32, num_hidden_layers: 2, num_attention_heads: 4,
                head_dim: 8, query_pre_attn_scalar: 8, sliding_window: 7, sliding_window_pattern: 2}}""");
        assertLogitsMatch("gemma3-multimodal");
    }

    @ParameterizedTest
    @CsvSource({"gelu, GELU", "gelu_new, GELU_TANH", "gelu_pytorch_tanh, GELU_TANH", "swish, SILU"})
    void tellsApartActivationsThatTheLogitsCannot(String name, Activation activation) throws IOException {
        configure(checkpoint("llama", folder), "{hidden_act: " + name + "}");
        try (StoredModel model = read()) {
            assertThat(model.transformer().blocks().get(0).mlp().sublayer().activation())
                    .isEqualTo(activation);
        }
    }

    @Test
    void stopsOnTheEndTokensOfEveryFile() throws IOException {
        checkpoint("llama", folder);
        write("generation_config.json", "{eos_token_id: [9, 5]}");
        write("tokenizer_config.json", "{eos_token: {content: '<turn>'}}");
        write("tokenizer.json", """
                {"version": "1.0", "added_tokens": [{"id": 6, "content": "<other>"}, {"id": 7, "content": "<turn>"}]}""");
        assertThat(text().stopTokens()).containsExactly(2, 5, 7, 9);
    }

    @Test
    void samplesOnlyIfAskedTo() throws IOException {
        checkpoint("llama", folder);
        write("generation_config.json", "{temperature: 0.6, top_p: 0.9, repetition_penalty: 1.1}");
        assertThat(settings(text().defaults())).containsExactly(0.0, 0, 1.0, 1.1);
        write("generation_config.json", "{do_sample: true, temperature: 0.6, top_p: 0.9}");
        assertThat(settings(text().defaults())).containsExactly(0.6, 50, 0.9, 1.0);
    }

    @Test
    void prefersTheTemplateInItsOwnFile() throws IOException {
        checkpoint("llama", folder);
        assertThat(text().chatTemplate()).isNull();
        write("tokenizer_config.json", "{chat_template: inline}");
        assertThat(text().chatTemplate()).isEqualTo("inline");
        write("tokenizer_config.json", "{chat_template: [{name: tools, template: a}, {name: default, template: b}]}");
        assertThat(text().chatTemplate()).isEqualTo("b");
        write("chat_template.json", "{chat_template: c}");
        assertThat(text().chatTemplate()).isEqualTo("c");
        write("chat_template.jinja", "d");
        assertThat(text().chatTemplate()).isEqualTo("d");
    }

    @Test
    void mergesSpecialTokens() throws IOException {
        checkpoint("llama", folder);
        write(
                "tokenizer_config.json",
                "{added_tokens_decoder: {}, eos_token: new, add_bos_token: true, pad_token: null}");
        write("special_tokens_map.json", "{eos_token: old, bos_token: {content: start}}");
        assertThat(text().specialTokens()).isEqualTo(Map.of("eos_token", "new", "bos_token", "start"));
    }

    @Test
    void keepsTheTokenizerAfterItsFileHasGone() throws IOException {
        String document = "{\"padding\": \"" + "0123456789".repeat(60_000) + "\"}";
        checkpoint("llama", folder);
        write("tokenizer.json", document);
        try (StoredModel model = read()) {
            Files.delete(folder.resolve("tokenizer.json"));
            assertThat(model.text().tokenizer().content().open()).hasBinaryContent(document.getBytes(UTF_8));
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ---;license: apache-2.0;tags:;- x;---;text          | apache-2.0
            ---;license: other;license_name: "qwen-research";--- | qwen-research
            ---;license:;- mit;---                               | mit
            ---;license:;tags: x;---                             |
            Title;license: mit                                   |
            """)
    void findsTheLicenceInTheCard(String card, String licence) throws IOException {
        checkpoint("llama", folder);
        write("README.md", card.replace(';', '\n'));
        try (StoredModel model = read()) {
            assertThat(model.origin().licence()).isEqualTo(licence);
        }
    }

    private static List<Object> settings(GenerationOptions options) {
        return List.of(options.temperature(), options.topK(), options.topP(), options.repetitionPenalty());
    }

    private List<String> warningsWhileMatching(String name) {
        List<String> warnings = new ArrayList<>();
        Logger log = Logger.getLogger(Assembler.class.getName());
        log.setFilter(record -> !warnings.add(record.getMessage()));
        try {
            assertLogitsMatch(name);
        } finally {
            log.setFilter(null);
        }
        return warnings;
    }

    private void assertLogitsMatch(String name) {
        try (StoredModel model = read()) {
            TinyModels.assertLogitsMatch(name, model);
        }
    }

    private TextParts text() {
        try (StoredModel model = read()) {
            return model.text();
        }
    }

    private StoredModel read() {
        return CheckpointReader.read(folder, AS_STORED);
    }

    private void write(String file, String content) throws IOException {
        Files.writeString(folder.resolve(file), content);
    }
}
