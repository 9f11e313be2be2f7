package dev.pleat.loader;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.IntToDoubleFunction;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** TRAC and ReFTA adapters of the llama checkpoint's queries, beside LoRA adapters whose factors are worked out here. */
class SharedFactorsTest {
    private static final String QUERY = "attention.query.";
    private static final int RANK = 3;

    private record Array(long[] shape, float[] values) {}

    @TempDir
    Path folder;

    private final Random random = new Random(1);
    private final Map<String, Array> tensors = new TreeMap<>();
    private final Map<String, Array> lora = new TreeMap<>();

    private static Array array(IntToDoubleFunction value, long... shape) {
        float[] values = new float[(int) Arrays.stream(shape).reduce(1, Math::multiplyExact)];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) value.applyAsDouble(i);
        }
        return new Array(shape, values);
    }

    private float[] tensor(String name, long... shape) {
        return tensors.computeIfAbsent(name, key -> array(i -> random.nextGaussian(0, 0.7), shape))
                .values();
    }

    /** Entry (channel, column) of a factor whose modes are 2, width / 8 and 4, with ranks of 2 and 5. */
    private double entry(int block, String side, int width, int channel, int column) {
        String own = "blocks." + block + "." + QUERY + side;
        int middle = width / 8;
        double sum = 0;
        for (int a = 0; a < 2; a++) {
            for (int b = 0; b < 5; b++) {
                sum += tensor(own + ".first", 2, 2)[channel / 4 / middle * 2 + a]
                        * tensor(QUERY + side + ".middle", 2, middle, 5)[(a * middle + channel / 4 % middle) * 5 + b]
                        * tensor(own + ".rank_gate", 5)[b]
                        * tensor(own + ".mode_gate", 4)[channel % 4]
                        * tensor(QUERY + side + ".last", 5, 4, RANK)[(b * 4 + channel % 4) * RANK + column];
            }
        }
        return sum;
    }

    private void make(String type) {
        for (int block : new int[] {0, 1}) {
            String module = "base_model.model.model.layers." + block + ".self_attn.q_proj.lora_";
            boolean trac = type.equals("TRAC");
            lora.put(
                    module + "A.weight",
                    array(
                            i -> trac ? entry(block, "A", 32, i % 32, i / 32) : tensor(QUERY + "A", RANK, 32)[i],
                            RANK,
                            32));
            lora.put(
                    module + "B.weight",
                    array(
                            i -> trac
                                    ? entry(block, "B", 64, i / RANK, i % RANK)
                                    : tensor(QUERY + "B", 64, RANK)[i]
                                            * tensor("blocks." + block + "." + QUERY + "weights", RANK)[i % RANK],
                            64,
                            RANK));
        }
    }

    private String write(String name, String config, Map<String, Array> arrays) throws IOException {
        Path adapter = Files.createDirectories(folder.resolve(name));
        Files.writeString(adapter.resolve("adapter_config.json"), "{" + config.replace('\'', '"') + "}");
        SafetensorsWriter writer = new SafetensorsWriter();
        arrays.forEach((key, array) -> {
            ByteBuffer bytes = ByteBuffer.allocate(4 * array.values().length).order(LITTLE_ENDIAN);
            bytes.asFloatBuffer().put(array.values());
            writer.tensor(key, DataType.F32, array.shape(), sink -> sink.write(bytes));
        });
        writer.writeTo(adapter.resolve("adapter_model.safetensors"));
        return adapter.toString();
    }

    private String write(String type, int blocks) throws IOException {
        return write(type, "'peft_type': '" + type + "', 'blocks': " + blocks, tensors);
    }

    @ParameterizedTest
    @CsvSource({"TRAC, PORTABLE", "TRAC, VECTOR", "TRAC, GPU", "REFTA, PORTABLE", "REFTA, VECTOR", "REFTA, GPU"})
    void itEqualsItsLoraForEachCallOrMerged(String type, Backend named) throws IOException {
        Backend backend = named == Backend.GPU ? WatchedDriver.requireOpenCl() : named;
        make(type);
        String shared = write(type, 2);
        String plain =
                write("lora", "'peft_type': 'LORA', 'r': 3, 'lora_alpha': 3, 'target_modules': ['q_proj']", lora);
        Path llama = TinyAdapters.model("llama");
        try (LanguageModel model = Pleat.languageModel(
                        llama, LoadOptions.builder().backend(backend).build());
                Adapter adapter = model.loadAdapter(shared);
                Adapter reference = model.loadAdapter(plain);
                LanguageModel merged = Pleat.languageModel(
                        llama, LoadOptions.builder().mergedAdapter(shared).build());
                LanguageModel mergedReference = Pleat.languageModel(
                        llama, LoadOptions.builder().mergedAdapter(plain).build())) {
            float[] expected = TinyAdapters.logits(model, reference);
            assertThat(TinyAdapters.distance(TinyAdapters.logits(model, adapter), expected))
                    .isLessThan(TinyAdapters.TOLERANCE);
            assertThat(TinyAdapters.distance(TinyAdapters.logits(model, null), expected))
                    .isGreaterThan(0.3);
            assertThat(TinyAdapters.formOf(merged, "blocks.1.attention.query")).isEqualTo("bf16");
            assertThat(TinyAdapters.distance(
                            TinyAdapters.logits(merged, null), TinyAdapters.logits(mergedReference, null)))
                    .isLessThan(TinyAdapters.TOLERANCE);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            TRAC  | 3 | attention.query.A.last               | keep   | It adapts 3 blocks, and the model has 2
            TRAC  | 2 | attention.query.A.last               | remove | attention.query.A.last is missing
            TRAC  | 2 | blocks.1.attention.query.B.rank_gate | 7      | has the shape [7], where the model needs [5]
            TRAC  | 2 | blocks.1.attention.query.B.first     | 3 2    | do not make a factor for 64 channels
            REFTA | 2 | attention.query.B                    | 65 3   | where the model needs [64, 3]
            REFTA | 2 | blocks.2.attention.query.weights     | 3      | no place for its tensor
            REFTA | 2 | blocks.0.attention.query.weights     | nan    | holds NaN
            """)
    void aFaultIsNamed(String type, int blocks, String tensor, String change, String words) throws IOException {
        make(type);
        switch (change) {
            case "keep" -> {}
            case "remove" -> tensors.remove(tensor);
            case "nan" -> tensors.get(tensor).values()[1] = Float.NaN;
            default ->
                tensors.put(
                        tensor,
                        array(
                                i -> 1,
                                Arrays.stream(change.split(" ", -1))
                                        .mapToLong(Long::parseLong)
                                        .toArray()));
        }
        String adapter = write(type, blocks);
        try (LanguageModel model = Pleat.languageModel(TinyAdapters.model("llama"))) {
            assertThatThrownBy(() -> model.loadAdapter(adapter))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContainingAll("adapter " + type, words);
        }
    }
}
