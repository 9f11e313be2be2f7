package dev.pleat.loader;

import static dev.pleat.loader.WatchedDriver.MOST_ALLOCATION;
import static dev.pleat.loader.WatchedDriver.UNIFIED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.WatchedDriver.Call;
import dev.pleat.loader.internal.FormsModel;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.placement.Placement;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whole models on OpenCL: what they compute, and what they ask of the driver. */
class GpuModelTest extends GpuFixture {
    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2, 3, 99})
    void everyFormGivesTheProcessorsLogitsWhereverTheModelIsSplit(int blocks) {
        try (FormsModel forms = new FormsModel();
                Engine reference = new Engine(forms.transformer, Devices.open(Backend.PORTABLE, 1), CONTEXT);
                Engine formsOnGpu = offload(forms.transformer).open(blocks);
                Engine tinyOnGpu = offload(model).open(blocks)) {
            assertClose(logits(formsOnGpu), logits(reference));
            assertClose(logits(tinyOnGpu), logits(onCpu.engine()));
            assertThat(model.matrices().stream().filter(tinyOnGpu.device()::holds))
                    .hasSize(new int[] {0, 7, 11, 19}[Math.min(blocks, 3)]);
        }
    }

    @Test
    void aDecodedTokenMovesItsInputsAndLogitsWaitsOnceAndAllocatesNothing() {
        driver.with(UNIFIED, 0);
        try (Engine engine = offload(model).open(Placement.FITTING);
                Sequence sequence = engine.newSequence()) {
            float[] logits = new float[TinyModel.VOCABULARY];
            int[] tokens = TinyModel.tokens(1, 5);
            sequence.read(new Batch(), tokens, 0, logits);
            while (sequence.length() < CONTEXT) {
                driver.calls.clear();
                engine.forward(new Batch().add(sequence, tokens, 0, 1, Batch.Phase.GENERATED, logits));
                assertThat(driver.calls)
                        .extracting(Call::function)
                        .isSubsetOf(
                                "clSetKernelArg",
                                "clEnqueueNDRangeKernel",
                                "clFlush",
                                "clEnqueueWriteBuffer",
                                "clEnqueueReadBuffer");
                assertThat(driver.calls).filteredOn(Call::waits).hasSize(1);
                // The token is a kernel's argument, so all that is written is the position's 12 cosines and sines.
                assertThat(driver.callsOf("clEnqueueWriteBuffer"))
                        .extracting(call -> call.argument(4))
                        .containsExactly(4L * 24);
                assertThat(driver.callsOf("clEnqueueReadBuffer"))
                        .extracting(call -> call.argument(4))
                        .containsExactly(4L * logits.length);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void weightsAreUploadedOnceOrSharedWhereMemoryIsUnified(int unified) {
        driver.with(UNIFIED, unified);
        try (Engine engine = offload(model).open(Placement.FITTING)) {
            assertClose(logits(engine), logits(onCpu.engine()));
        }
        long weights = model.matrices().stream().mapToLong(Packed::bytes).sum();
        long uploaded = driver.callsOf("clEnqueueWriteBuffer").stream()
                .filter(Call::waits)
                .mapToLong(call -> call.argument(4))
                .sum();
        long shared = driver.callsOf("clCreateBuffer").stream()
                .filter(call -> call.argument(3) != 0)
                .mapToLong(call -> call.argument(2))
                .sum();
        assertThat(List.of(uploaded, shared)).isEqualTo(unified == 0 ? List.of(weights, 0L) : List.of(0L, weights));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aMatrixBeyondTheAllocationLimitIsSplit(boolean sparse) {
        Encoding dense = IntegerEncoding.symmetric(4, 32);
        try (Memory memory = Platform.current().openMemory()) {
            Packed matrix = Packed.fromValues(
                    memory, new Packed.Shape(150, 300, sparse ? new Bitmask(dense) : dense), 1, () -> (row, values) -> {
                        Random random = new Random(row);
                        for (int i = 0; i < 300; i++) {
                            values[i] = random.nextBoolean() ? 0 : (float) random.nextGaussian();
                        }
                    });
            float[][] whole = rowsAndProducts(matrix);
            driver.with(MOST_ALLOCATION, 6500).calls.clear();
            assertThat(rowsAndProducts(matrix)).isDeepEqualTo(whole);
            assertThat(matrix.bytes()).isGreaterThan(3 * 6500);
            assertThat(driver.callsOf("clCreateBuffer")).allMatch(call -> call.argument(2) <= 6500);
        }
    }

    private float[][] rowsAndProducts(Packed matrix) {
        try (Device device = driver.gpu().open(1, CacheEncoding.F16)) {
            Buffer rows = device.newBuffer();
            Buffer products = device.newBuffer();
            rows.reshape(3, 1, matrix.columns());
            device.gather(matrix, new int[] {149, 0, 70}, rows);
            device.multiply(new Product[] {new Product(rows, matrix, null, products, false)});
            float[][] result = new float[3][matrix.rows()];
            for (int row = 0; row < result.length; row++) {
                device.read(products, row, result[row]);
            }
            assertThat(result[0][149]).as("a row times itself").isGreaterThan(50);
            return result;
        }
    }

    @Test
    void aHundredLoadsLeakNoHandle(@TempDir Path cache) {
        cacheIn(cache);
        for (int cycle = 0; cycle < 100; cycle++) {
            try (Engine engine = offload(model).open(1 + cycle % 3)) {
                engine.newSequence().read(new Batch(), TinyModel.tokens(cycle, 2), 0, new float[TinyModel.VOCABULARY]);
                assertThat(driver.live).hasSizeGreaterThan(20);
            }
            assertThat(driver.live).isEmpty();
            driver.calls.clear();
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {32, 16, 8, 4})
    void aConversationMovesBetweenTheProcessorAndTheGpu(int bits, @TempDir Path folder) {
        GenerationOptions brief = GenerationOptions.builder().maxTokens(4).build();
        ConversationOptions options =
                ConversationOptions.builder().generation(brief).build();
        List<String> answers = new ArrayList<>();
        for (Backend saver : List.of(Backend.PORTABLE, Backend.GPU)) {
            for (Backend reader : List.of(Backend.PORTABLE, Backend.GPU)) {
                try (LanguageModel first = tiny().load(LoadOptions.builder()
                                .backend(saver)
                                .cacheBits(bits)
                                .build());
                        LanguageModel second = tiny().load(LoadOptions.builder()
                                .backend(reader)
                                .cacheBits(bits)
                                .build());
                        Conversation before = first.conversation(options);
                        Conversation after = second.conversation(options)) {
                    before.send("A first message, which fills more than one page of the cache's positions.");
                    before.save(folder.resolve("talk"));
                    after.restore(folder.resolve("talk"));
                    answers.add(Arrays.toString(after.send("And then?").tokens()));
                }
            }
        }
        assertThat(answers).containsOnly(answers.get(0));
    }

    @Test
    void aSkippingDraftChangesNoAnswerOfASplitModel() {
        try (LanguageModel split = tiny().load(
                        LoadOptions.builder().backend(Backend.GPU).gpuLayers(2).build())) {
            GenerationOptions.Builder options = GenerationOptions.builder().maxTokens(40);
            int[] plain = split.complete("abc", options.build()).tokens();
            assertThat(split.complete("abc", options.draft(Draft.skipping(0.34)).build())
                            .tokens())
                    .isEqualTo(plain);
        }
    }
}
