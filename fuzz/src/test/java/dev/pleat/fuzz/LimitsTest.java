package dev.pleat.fuzz;

import static dev.pleat.fuzz.OnnxBytes.integers;
import static dev.pleat.fuzz.OnnxBytes.message;
import static dev.pleat.fuzz.OnnxBytes.node;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.Network;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Input past the limits in docs/limits.md is refused by name, in the heap that it promises. */
class LimitsTest {
    private static final String VALUES = "more than 600,000 values";

    @TempDir
    Path folder;

    record Excess(String name, Target target, String refusal, Supplier<Seed> input) {
        @Override
        public String toString() {
            return name;
        }
    }

    @BeforeAll
    static void theHeapIsSmall() {
        assertThat(Runtime.getRuntime().maxMemory()).isLessThanOrEqualTo(256L << 20);
    }

    static Stream<Excess> excesses() {
        return Stream.of(
                new Excess(
                        "a header's bytes",
                        Target.CONFIG,
                        "the most that Pleat reads is 16,777,216",
                        () -> llama().with(
                                        "model.safetensors",
                                        TensorFile.join("{" + " ".repeat(1 << 24) + "}", new byte[0]))),
                new Excess(
                        "a header's values",
                        Target.CONFIG,
                        VALUES,
                        () -> llama().with(
                                        "model.safetensors",
                                        TensorFile.join(
                                                "{\"__metadata__\": {" + "\"\":\"\",".repeat(700_000), new byte[0]))),
                new Excess("a manifest's values", Target.CONFIG, VALUES, () -> llama().with("pleat.json", objects())),
                new Excess(
                        "a configuration's bytes",
                        Target.CONFIG,
                        "16 MiB",
                        () -> llama().with("config.json", " ".repeat((1 << 24) + 1))),
                new Excess(
                        "a configuration's values",
                        Target.CONFIG,
                        VALUES,
                        () -> llama().with("config.json", objects())),
                new Excess(
                        "a configuration's nesting",
                        Target.CONFIG,
                        "config.json",
                        () -> llama().with("config.json", "{\"a\":".repeat(100_000))),
                new Excess(
                        "an adapter's values",
                        Target.ADAPTER,
                        VALUES,
                        () -> adapter().with("adapter_config.json", objects())),
                new Excess(
                        "an adapter's pattern",
                        Target.ADAPTER,
                        "backtracks too much",
                        () -> changed(
                                adapter(), "adapter_config.json", "rank_pattern", "{'" + ".*".repeat(30) + "!': 2}")),
                new Excess(
                        "a quantizer's pattern", Target.CONFIG, "backtracks too much", LimitsTest::backtrackingTargets),
                new Excess(
                        "a tokenizer's steps", Target.TOKENIZER, VALUES, () -> tokenizer("{\"decoder\": " + objects())),
                new Excess(
                        "a tokenizer's one string",
                        Target.TOKENIZER,
                        "characters in one value",
                        () -> tokenizer("{\"decoder\": \"" + "a".repeat(17_000_000))),
                new Excess(
                        "a tokenizer's strings",
                        Target.TOKENIZER,
                        "characters in its strings",
                        () -> tokenizer(
                                "{\"model\": {\"merges\": [" + ("\"a " + "b".repeat(25_000) + "\",").repeat(1000))),
                new Excess(
                        "a word list's lines",
                        Target.TOKENIZER,
                        "more than 1048576 lines",
                        () -> older("bert").with("vocab.txt", "a\n".repeat(8_000_000))),
                new Excess(
                        "SentencePiece's pieces",
                        Target.TOKENIZER,
                        "more than 600000 pieces",
                        () -> older("llama").with("tokenizer.model", pieces())),
                new Excess(
                        "a graph's nodes",
                        Target.ONNX,
                        "200,000 nodes",
                        () -> OnnxBytes.model(repeated(message(1), 2_000_000))),
                new Excess(
                        "a node's fields",
                        Target.ONNX,
                        "4,000,000 fields",
                        () -> OnnxBytes.model(message(1, repeated(message(1), 5_000_000)))),
                new Excess(
                        "a graph's names",
                        Target.ONNX,
                        "bytes of names",
                        () -> OnnxBytes.model(message(1, message(3, new byte[(1 << 24) + 1])))),
                new Excess(
                        "a picture's size",
                        Target.ONNX,
                        "more than 8388608 pixels",
                        () -> OnnxBytes.model(integers("x", 1), node("Neg", "x"))
                                .with(
                                        "preprocessor_config.json",
                                        "{'image_processor_type': 'ViTImageProcessor', 'size': 16000, 'do_normalize': false}")),
                new Excess("nested graphs", Target.ONNX, "nested more than 32", LimitsTest::nestedGraphs),
                new Excess(
                        "a template's steps",
                        Target.TEMPLATE,
                        "limit of",
                        () -> Seed.text(
                                "t",
                                "{% set r = range(9999) %}{% for a in r %}{% for b in r %}{% endfor %}{% endfor %}")),
                new Excess(
                        "a template's output",
                        Target.TEMPLATE,
                        "limit of",
                        () -> Seed.text("t", "{% for a in range(9999) %}{{ 'a' * 9999 }}{% endfor %}")),
                new Excess("a schema's values", Target.SCHEMA, VALUES, () -> Seed.text("s", objects())),
                new Excess(
                        "a schema's nesting",
                        Target.SCHEMA,
                        "nests too deeply",
                        () -> Seed.text("s", "{\"items\":".repeat(100_000))),
                new Excess(
                        "a recipe's length",
                        Target.RECIPE,
                        "4096",
                        () -> Seed.text("r", "wanda(" + "1".repeat(1_000_000) + "x)")),
                new Excess(
                        "an array's header",
                        Target.NPY,
                        "10000",
                        () -> Seed.of(
                                "a.npy", ("\u0093NUMPY\1\0\u00FF\u00FF" + "1,".repeat(40_000)).getBytes(ISO_8859_1))));
    }

    @ParameterizedTest
    @MethodSource("excesses")
    void tooMuchIsRefusedByName(Excess excess) {
        Path path = excess.input().get().writeTo(folder.resolve("model"));
        assertThatThrownBy(() -> excess.target().use(path, 0))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(excess.refusal());
    }

    @ParameterizedTest
    @ValueSource(ints = {GgufBytes.UINT8, GgufBytes.STRING})
    void aGgufHeaderOfAGigabyteIsRefused(int elements) throws IOException {
        Path file = Seed.of(
                        "large.gguf",
                        new GgufBytes(1).array("a", elements, 1 << 27).bytes())
                .writeTo(folder.resolve("model"));
        try (RandomAccessFile sparse = new RandomAccessFile(file.toFile(), "rw")) {
            sparse.setLength((1L << 30) + 100);
        }
        assertThatThrownBy(() -> Pleat.languageModel(file))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("header runs past 67108864 bytes");
    }

    static Stream<Seed> hugeConstants() {
        byte[] constants = OnnxBytes.join(integers("one", 1), integers("many", 1 << 30), integers("pads", 0, 1 << 30));
        return Stream.of(
                        node("ConstantOfShape", "many"),
                        node("Expand", "one", "many"),
                        node("Tile", "one", "many"),
                        node("Range", "one", "many", "one"),
                        node("Pad", "one", "pads"))
                .map(node -> OnnxBytes.model(constants, node));
    }

    @ParameterizedTest
    @MethodSource("hugeConstants")
    void aHugeConstantIsNotMadeAtLoadingAndIsRefusedWhenItCannotBe(Seed model) {
        try (Network network = Pleat.network(model.writeTo(folder.resolve("model")), Uses.options(0))) {
            assertThatThrownBy(() -> network.run(Map.of()))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContainingAll("The node y", "does not fit in the Java heap");
        }
    }

    @Test
    void aDivisionByZeroOrAnOverflowWithinAnOperatorIsPutIntoWords() {
        byte[] constants = OnnxBytes.join(integers("zero", 0), integers("one", 1));
        Path slice = OnnxBytes.model(constants, node("Slice", "one", "zero", "one", "zero", "zero"))
                .writeTo(folder.resolve("slice"));
        assertThatThrownBy(() -> Pleat.network(slice)).hasMessageEndingWith("Its step along axis 0 is zero.");
        Path reshape = OnnxBytes.model(constants, integers("wide", 1L << 40), node("Reshape", "one", "wide"))
                .writeTo(folder.resolve("reshape"));
        assertThatThrownBy(() -> Pleat.network(reshape)).hasMessageEndingWith("do not fit each other.");
    }

    private static Seed llama() {
        return Seeds.chatting("llama");
    }

    private static Seed adapter() {
        return Target.ADAPTER.seeds().getFirst();
    }

    private static Seed tokenizer(String text) {
        return Seed.text("tokenizer.json", text).entering("");
    }

    private static Seed older(String type) {
        return Seed.text("config.json", "{\"model_type\": \"" + type + "\"}").entering("");
    }

    /** Nine megabytes, which as a tree would take more than the heap. */
    private static String objects() {
        return "{\"a\": [" + "{},".repeat(3_000_000) + "{}]}";
    }

    private static byte[] repeated(byte[] bytes, int times) {
        return new String(bytes, ISO_8859_1).repeat(times).getBytes(ISO_8859_1);
    }

    private static Seed changed(Seed seed, String file, String key, String value) {
        JsonObject config = JsonEdits.parse(seed.files().get(file));
        config.add(key, JsonParser.parseString(value));
        return seed.with(file, config.toString());
    }

    private static Seed backtrackingTargets() {
        Seed packed = Seed.folder(Seeds.LOADER.resolve("compressed/packed"));
        JsonObject config = JsonEdits.parse(packed.files().get("config.json"));
        config.getAsJsonObject("quantization_config")
                .add("ignore", JsonParser.parseString("['re:" + ".*".repeat(30) + "!']"));
        return packed.with("config.json", config.toString());
    }

    private static byte[] pieces() {
        ByteArrayOutputStream file = new ByteArrayOutputStream();
        for (int piece = 0; piece <= 600_000; piece++) {
            file.writeBytes(message(1, OnnxBytes.text(1, Integer.toString(piece))));
        }
        return file.toByteArray();
    }

    private static Seed nestedGraphs() {
        byte[] graph = {};
        for (int depth = 0; depth < 1000; depth++) {
            graph = message(1, message(5, message(6, graph)));
        }
        return OnnxBytes.model(graph);
    }
}
