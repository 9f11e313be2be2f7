package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Batch.Phase;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Logits do not depend on the batch, the chunking or the threads, bit for bit. */
class InvarianceTest {
    private static final int[] PROMPT = TinyModel.tokens(1, 150);
    private static final int[] GENERATED = TinyModel.tokens(2, 14);

    static Stream<Arguments> models() {
        Map<String, Supplier<TinyModel>> models = new LinkedHashMap<>();
        models.put("llama f32", () -> TinyModel.llama(1, FloatEncoding.F32));
        models.put("llama bf16", () -> TinyModel.llama(2, FloatEncoding.BF16));
        models.put("llama 4 bits", () -> TinyModel.llama(3, IntegerEncoding.symmetric(4, 32)));
        models.put("gpt f16", () -> TinyModel.gpt(4, FloatEncoding.F16));
        models.put("gpt 8 bits", () -> TinyModel.gpt(5, IntegerEncoding.symmetric(8, 32)));
        models.put("memories", () -> TinyModel.llama(6).withMemories(IntegerEncoding.symmetric(8, 32)));
        models.put(
                "streams",
                () -> TinyModel.llama(7, IntegerEncoding.symmetric(4, 32)).withStreams());
        return Stream.of(Backend.PORTABLE, Backend.VECTOR)
                .flatMap(backend -> models.entrySet().stream()
                        .map(model -> Arguments.of(backend, Named.of(model.getKey(), model.getValue()))));
    }

    private static OpenModel open(Supplier<TinyModel> model, Backend backend, int threads) {
        return model.get()
                .open(LoadOptions.builder().backend(backend).threads(threads).build());
    }

    /** The logits of every token, the prompt's and then the generated ones'. */
    private static float[][] run(Engine engine, int promptChunk, int generatedChunk, boolean inCompany) {
        List<float[]> logits = new ArrayList<>();
        try (Sequence sequence = engine.newSequence();
                Sequence reading = engine.newSequence();
                Sequence writing = engine.newSequence()) {
            for (Phase phase : List.of(Phase.PROMPT, Phase.GENERATED)) {
                int[] tokens = phase == Phase.PROMPT ? PROMPT : GENERATED;
                int chunk = phase == Phase.PROMPT ? promptChunk : generatedChunk;
                for (int from = 0; from < tokens.length; from += chunk) {
                    float[][] rows = new float[Math.min(chunk, tokens.length - from)][TinyModel.VOCABULARY];
                    Batch batch = new Batch();
                    if (inCompany) {
                        batch.add(reading, PROMPT, from, 1 + from % 5, Phase.PROMPT, new float[TinyModel.VOCABULARY]);
                        batch.add(writing, PROMPT, from, 1 + from % 3, Phase.GENERATED);
                    }
                    assertThat(engine.forward(batch.add(sequence, tokens, from, rows.length, phase, rows)))
                            .isTrue();
                    logits.addAll(List.of(rows));
                }
            }
        }
        return logits.toArray(new float[0][]);
    }

    private static void assertSameBits(String what, float[][] actual, float[][] expected) {
        assertThat(actual.length).isEqualTo(expected.length);
        for (int row = 0; row < expected.length; row++) {
            assertThat(Arrays.mismatch(actual[row], expected[row]))
                    .as("%s: first logit to differ in row %d", what, row)
                    .isEqualTo(-1);
        }
    }

    @Test
    void logitsOnAGpuDoNotDependOnCompany() {
        logitsDoNotDependOnCompany(WatchedDriver.requireOpenCl(), GpuFixture::tiny);
    }

    @ParameterizedTest
    @MethodSource("models")
    void logitsDoNotDependOnCompany(Backend backend, Supplier<TinyModel> model) {
        try (OpenModel one = open(model, backend, 1);
                OpenModel three = open(model, backend, 3)) {
            float[][] expected = run(one.engine(), PROMPT.length, 1, false);
            for (float[] row : expected) {
                assertThat(row[0]).isFinite().isNotEqualTo(row[1]);
            }

            assertSameBits("a token at a time", run(one.engine(), 1, 1, false), expected);
            assertSameBits("as a speculative check", run(one.engine(), 13, GENERATED.length, false), expected);
            assertSameBits("in a batch", run(one.engine(), 67, 1, true), expected);
            assertSameBits("on three threads", run(three.engine(), PROMPT.length, 1, false), expected);
            assertSameBits("all at once", run(three.engine(), 29, 3, true), expected);

            float[] last = new float[TinyModel.VOCABULARY];
            try (Sequence sequence = one.engine().newSequence()) {
                sequence.read(new Batch(), TinyModel.tokens(3, 200), 0, last);
                sequence.truncate(0);
                sequence.read(new Batch(), Arrays.copyOf(PROMPT, 140), 0, last);
                sequence.truncate(70);
                sequence.read(new Batch(), PROMPT, 70, last);
            }
            assertThat(last).as("the last row alone, in a cache that was cut").isEqualTo(expected[PROMPT.length - 1]);
        }
    }

    /** Vector code allocates until it has been compiled, so this runs until it has been. */
    @ParameterizedTest
    @MethodSource("models")
    void decodingAllocatesNothing(Backend backend, Supplier<TinyModel> model) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        try (OpenModel open = open(model, backend, 1);
                Sequence sequence = open.engine().newSequence()) {
            float[] logits = new float[TinyModel.VOCABULARY];
            sequence.read(new Batch(), Arrays.copyOf(PROMPT, 37), 0, logits);
            Batch step = new Batch().add(sequence, GENERATED, 0, 1, Phase.GENERATED, logits);
            long allocated = -1;
            int rounds = backend == Backend.VECTOR ? 20_000 : 20;
            for (int round = 0; round < rounds && allocated != 0; round++) {
                sequence.truncate(37);
                long before = threads.getCurrentThreadAllocatedBytes();
                for (int token = 0; token < 8; token++) {
                    open.engine().forward(step);
                }
                allocated = threads.getCurrentThreadAllocatedBytes() - before;
            }
            assertThat(sequence.length()).isEqualTo(45);
            assertThat(allocated).isZero();
        }
    }
}
