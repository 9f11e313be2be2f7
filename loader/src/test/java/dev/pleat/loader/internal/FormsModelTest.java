package dev.pleat.loader.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;
import static org.assertj.core.api.Assertions.within;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Layers;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A model with every form: how it is described, quantized and run. */
class FormsModelTest {
    private final FormsModel sample = new FormsModel();

    @AfterEach
    void close() {
        sample.close();
    }

    private static <T> T on(Transformer model, Function<Engine, T> work) {
        try (Engine engine = new Engine(model, Devices.open(Backend.AUTO, 1), 64)) {
            return work.apply(engine);
        }
    }

    @Test
    void layersNameEachFormAndAccountForEveryByte() {
        List<Layer> layers = on(sample.transformer, Layers::of);
        assertThat(layers.stream().mapToLong(Layer::bytes).sum()).isEqualTo(sample.transformer.weightBytes());
        assertThat(layers)
                .extracting(Layer::name)
                .containsAll(sample.transformer.linears().keySet());
        assertThat(layers)
                .extracting(Layer::name, Layer::form)
                .containsSubsequence(
                        tuple("blocks.0.attention.query", "diagonal → hadamard/32 → 2:4 int4/32"),
                        tuple("blocks.0.attention.queryTurn", "rotation/8 f32"),
                        tuple("blocks.1.attention", "dropped"),
                        tuple("blocks.1.mlp.up", "(diagonal + hadamard/64) → f16"),
                        tuple("blocks.2.attention.query", "low-rank(5) bf16"),
                        tuple("blocks.2.attention.key", "low-rank(5) [bf16 → diagonal → f16]"),
                        tuple("blocks.2.attention.value", "75% sparse int8/32 + low-rank(5) bf16"),
                        tuple("blocks.2.mlp", "dropped"),
                        tuple("head", "rotation/16 f16 → diagonal → f16"));
    }

    @Test
    void aLayerKnowsItsDenseEquivalent() {
        // Rows are padded to 16. A row of 64 int4 values is 32 bytes and two scales; as 2:4, 16 + 8 and a padded scale.
        assertThat(on(sample.transformer, Layers::of))
                .extracting(Layer::name, Layer::bytes, Layer::multiplies, Layer::dense)
                .contains(
                        tuple(
                                "blocks.0.attention.query",
                                4L * 64 + 16 * 28,
                                64L + 64 * 5 + 16 * 64,
                                new Layer.Dense(16 * 64, 16 * 36, 16 * 64)),
                        tuple(
                                "blocks.2.attention.query",
                                2L * (16 * 64 + 32 * 8),
                                5L * (64 + 24),
                                new Layer.Dense(24 * 64, 2 * 32 * 64, 24 * 64)),
                        tuple("head", 2L * 16 * 16 + 4 * 64, 16L * 64 + 64 + 16 * 64, new Layer.Dense(0, 0, 16 * 64)));
    }

    @Test
    void theFingerprintCoversWhatTransformsHold() {
        int[] sources = new int[64];
        Arrays.setAll(sources, i -> 63 - i);
        float[] twos = new float[64];
        Arrays.fill(twos, 2);
        List<Form> transforms = List.of(
                new Diagonal(new float[64]),
                new Diagonal(twos),
                new Permutation(new int[64]),
                new Permutation(sources),
                new Rounded(64, new ActivationRounding(ActivationRounding.Levels.SYMMETRIC, 8, 64, 0, 0)),
                new Rounded(64, new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 64, 0, 0)),
                new Rounded(64, new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 64, 0.5f, 0)),
                new Rounded(64, new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 64, 0.5f, 1)));
        Function<Form, String> fingerprint = transform -> on(
                sample.transformer.mapLinears((name, linear) ->
                        name.endsWith("key") ? linear.withForm(Chain.of(transform, linear.form())) : linear),
                engine -> engine.base().fingerprint());
        assertThat(transforms.stream().map(fingerprint))
                .doesNotHaveDuplicates()
                .contains(fingerprint.apply(new Diagonal(twos.clone())));
    }

    @ParameterizedTest
    @CsvSource({
        "blocks.0.attention.value, 8, 64, 2:4 int8/64",
        "blocks.0.attention.value, 3, 32, 2:4 int3/32+min",
        "blocks.0.attention.query, 8, 32, 2:4 int4/32",
        "blocks.0.attention.output, 8, 32, sparse int8/32",
        "blocks.0.attention.output, 4, 96, sparse int4/32",
        "blocks.0.attention.output, 4, 512, sparse int4/256",
        "blocks.0.attention.output, 6, 32, int6/32",
        "blocks.0.attention.output, 2, 32, int2/32+zero",
        "blocks.0.attention.key, 8, 32, fp8/32 scales:f32",
        "blocks.0.attention.key, 4, 32, int4/32",
        "blocks.2.attention.query, 4, 32, 'int4/32,int4/32'",
        "blocks.0.attention.queryTurn, 4, 32, f32",
        "blocks.0.attention.keyTurn, 4, 32, f32",
        "head, 4, 32, 'f16,int4/32'"
    })
    void quantizingKeepsEachForm(String layer, int bits, int group, String encodings) {
        Transformer result = new Quantization(bits, group, bits).apply(sample.transformer, sample.stored.memory(), 2);
        assertThat(result.linears().get(layer).form().matrices())
                .extracting(matrix -> matrix.encoding().toString())
                .containsExactly(encodings.split(","));
        assertThat(result.matrices()).hasSameSizeAs(sample.transformer.matrices());
        assertThat(result.head().form().matrices()).endsWith(result.embedding().tokens());
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3, 4, 5, 6, 7, 8})
    void quantizingKeepsEveryZeroOfASparseMatrix(int bits) {
        for (Packed matrix : sample.transformer.matrices()) {
            if (!matrix.encoding().equals(matrix.encoding().dense())) {
                float[][] before = FormsModel.decoded(matrix);
                float[][] after =
                        FormsModel.decoded(Quantization.of(bits).apply("test", matrix, sample.stored.memory(), 1));
                for (int row = 0; row < matrix.rows(); row++) {
                    for (int column = 0; column < matrix.columns(); column++) {
                        float step = before[row][column] == 0 ? 0 : 0.25f / (1 << (bits - 1));
                        assertThat(after[row][column]).as("%s", matrix).isCloseTo(before[row][column], within(step));
                    }
                }
            }
        }
    }

    @Test
    void droppedAttentionAllocatesNoCache() {
        List<Block> blocks = sample.transformer.blocks();
        ToLongFunction<List<Block>> cacheBytes = kept -> on(
                new Transformer("cut", sample.transformer.embedding(), kept, null, sample.transformer.head(), 64),
                engine -> {
                    try (Sequence sequence = engine.newSequence()) {
                        sequence.read(new Batch(), FormsModel.prompt(), 0, new float[16]);
                        return sequence.cacheBytes();
                    }
                });
        long oneHead = cacheBytes.applyAsLong(blocks.subList(0, 1));
        assertThat(oneHead).isPositive();
        assertThat(cacheBytes.applyAsLong(blocks.subList(1, 2))).isZero();
        assertThat(cacheBytes.applyAsLong(blocks))
                .as("one key-value head, none, and three")
                .isEqualTo(4 * oneHead);
    }

    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void logitsDoNotDependOnCompany(Backend backend) {
        int[] tokens = FormsModel.prompt();
        try (Engine engine = new Engine(sample.transformer, Devices.open(backend, 2), 64)) {
            for (Batch.Phase phase : Batch.Phase.values()) {
                float[][] together = new float[tokens.length][16];
                engine.forward(new Batch()
                        .add(engine.newSequence(), tokens, 2, 3, Batch.Phase.PROMPT)
                        .add(engine.newSequence(), tokens, 1, 2, Batch.Phase.GENERATED)
                        .add(engine.newSequence(), tokens, 0, tokens.length, phase, together));
                Sequence sequence = engine.newSequence();
                for (int i = 0; i < tokens.length; i++) {
                    float[] alone = new float[16];
                    engine.forward(new Batch().add(sequence, tokens, i, 1, phase, alone));
                    assertThat(alone).doesNotContain(Float.NaN, 0f).containsExactly(together[i]);
                }
            }
        }
    }

    /** Vector code allocates until it has been compiled, so this runs until it has been. */
    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void decodingAllocatesNothing(Backend backend) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        try (Engine engine = new Engine(sample.transformer, Devices.open(backend, 1), 64);
                Sequence sequence = engine.newSequence()) {
            Batch step = new Batch().add(sequence, FormsModel.prompt(), 0, 1, Batch.Phase.GENERATED, new float[16]);
            long allocated = -1;
            for (int round = 0; round < (backend == Backend.VECTOR ? 50_000 : 20) && allocated != 0; round++) {
                sequence.truncate(Math.min(1, sequence.length()));
                long before = threads.getCurrentThreadAllocatedBytes();
                for (int token = 0; token < 8; token++) {
                    engine.forward(step);
                }
                allocated = threads.getCurrentThreadAllocatedBytes() - before;
            }
            assertThat(sequence.length()).isEqualTo(9);
            assertThat(allocated).isZero();
        }
    }
}
