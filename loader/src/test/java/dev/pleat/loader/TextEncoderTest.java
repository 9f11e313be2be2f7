package dev.pleat.loader;

import static dev.pleat.loader.EncoderCase.source;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.Gson;
import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TextEncoderTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"bert", "roberta", "max", "plain", "reranker", "distilbert", "xlm-roberta"})
    void matchesItsOwnLibraryAsACheckpointAndAsAPleatFile(String name) {
        Path file = folder.resolve("encoder.pleat");
        try (StoredModel stored = OpenModel.read(source(name), LoadOptions.defaults())) {
            PleatFileWriter.write(stored, file);
        }
        try (TextEncoder checkpoint = Pleat.textEncoder(source(name));
                TextEncoder mapped = Pleat.textEncoder(
                        file, LoadOptions.builder().backend(Backend.PORTABLE).build())) {
            EncoderCase.of(name).check(checkpoint);
            EncoderCase.of(name).check(mapped);
            assertThat(mapped.layers().stream().mapToLong(Layer::bytes).sum()).isEqualTo(checkpoint.weightBytes());
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "sentence-transformers/all-MiniLM-L6-v2",
                "distilbert/distilbert-base-uncased-finetuned-sst-2-english",
                "cross-encoder/ms-marco-MiniLM-L6-v2"
            })
    void aRealModelMatchesItsOwnLibrary(String id) {
        try (TextEncoder encoder = Pleat.textEncoder(source(id))) {
            EncoderCase.of(id).check(encoder);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void soDoesOneOnAGpu(int blocks) {
        LoadOptions options = LoadOptions.builder()
                .backend(WatchedDriver.requireOpenCl())
                .gpuLayers(blocks)
                .build();
        try (TextEncoder encoder = Pleat.textEncoder(source("reranker"), options)) {
            EncoderCase.of("reranker").check(encoder);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "bert",
                "max",
                "sentence-transformers/all-MiniLM-L6-v2",
                "google-bert/bert-base-cased",
                "FacebookAI/xlm-roberta-base"
            })
    void aTokenizerMatchesTheTokenizersLibrary(String name) throws IOException {
        Path file = name.contains("/")
                ? ModelSource.fetch(source(name) + ":tokenizer.json", (part, bytes, total) -> {})
                : Path.of(source(name), "tokenizer.json");
        JsonObject all = EncoderCase.all().getAsJsonObject("tokenizers");
        int[][] ids = new Gson().fromJson(all.getAsJsonObject(name).get("ids"), int[][].class);
        try (Reader json = Files.newBufferedReader(file)) {
            TextCodec codec = TextCodec.fromTokenizerJson(name, json);
            for (int i = 0; i < ids.length; i++) {
                String text = all.getAsJsonArray("texts").get(i).getAsString();
                assertThat(codec.encode(text)).as(text).isEqualTo(ids[i]);
                assertThat(codec.decode(ids[i]))
                        .isEqualTo(all.getAsJsonObject(name)
                                .getAsJsonArray("decoded")
                                .get(i)
                                .getAsString());
            }
        }
    }

    @Test
    void aTextsVectorDoesNotDependOnItsCompanyOrOnOtherThreads() {
        List<String> texts = new ArrayList<>();
        Collections.nCopies(60, EncoderCase.of("bert").texts()).forEach(texts::addAll);
        Collections.shuffle(texts, new Random(1));
        try (TextEncoder encoder = Pleat.textEncoder(
                source("bert"), LoadOptions.builder().quantize(8).build())) {
            float[][] alone = texts.parallelStream().map(encoder::embed).toArray(float[][]::new);
            assertThat(encoder.embed(texts)).isDeepEqualTo(alone);
            assertThat(encoder.embed(List.of()).length).isZero();
        }
    }

    @Test
    void theWrongUseOfAModelIsNamed() {
        assertThatThrownBy(() -> Pleat.languageModel(source("bert")))
                .hasMessageContainingAll("is an encoder", "textEncoder");
        assertThatThrownBy(() -> TinyModel.llama(1).open(LoadOptions.defaults()).toTextEncoder())
                .hasMessageContaining("is no encoder");
        TextEncoder embedder = Pleat.textEncoder(source("bert"));
        try (embedder;
                TextEncoder classifier = Pleat.textEncoder(source("distilbert"))) {
            assertThatThrownBy(() -> embedder.classify("a")).hasMessageContaining("has no head");
            assertThatThrownBy(() -> classifier.embed("a")).hasMessageContaining("makes no embeddings");
            assertThatThrownBy(() -> classifier.rerank("a", List.of("b"))).hasMessageContaining("has 3 labels");
        }
        assertThatThrownBy(() -> embedder.embed("a")).hasMessageContaining("closed");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            modules.json          | models.Normalize      | models.Dense             | Pooling, Dense
            modules.json          | 1_Pooling             | ../bert/1_Pooling        | not a folder beside it
            modules.json          | ]                     | ''                       | modules.json is cut short
            1_Pooling/config.json | "word_embedding       | "pooling_mode_max_tokens": true, "word | pools by [max, mean]
            config.json           | BertModel             | BertForQuestionAnswering | whole texts
            config.json           | "model_type"          | "position_embedding_type": "relative_key", "model_type" | relative_key
            """)
    void whatWouldGiveOtherVectorsIsRefused(String file, String right, String wrong, String words) throws IOException {
        Path original = Path.of(source("bert"));
        try (Stream<Path> files = Files.walk(original)) {
            for (Path each : files.skip(1).toList()) {
                Files.copy(each, folder.resolve(original.relativize(each)));
            }
        }
        Files.writeString(
                folder.resolve(file), Files.readString(folder.resolve(file)).replace(right, wrong));
        assertThatThrownBy(() -> Pleat.textEncoder(folder))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(words);
    }
}
