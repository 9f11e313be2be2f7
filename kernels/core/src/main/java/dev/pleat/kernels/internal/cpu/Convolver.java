package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Multiplies the patches of images by a matrix. A thread stages the patches of one block of pixels at a time, so they stay
 * in its cache and the whole of them never exists.
 */
@SuppressWarnings("NullAway.Init") // the operands are set by each call
final class Convolver {
    /** Each block reads the weights again, so larger weights get larger blocks. */
    private static final int CACHED_WEIGHT_BYTES = 1 << 20;

    private static final int SMALL_BLOCK = 96;
    private static final int PIXEL_UNIT = 4;
    private static final int TASKS_PER_THREAD = 4;

    private final RowKernels rows;
    private final Workers workers;
    private final Block[] blocks;
    private final Patches patches = new Patches();
    private final ThreadPool.Task task = this::multiply;
    private Product product;
    private StripKernel kernel;
    private boolean pointwise;
    private @Nullable Activation activation;
    private int pixelsPerBlock;
    private int stripsPerTask;
    private int tasksPerBlock;

    /** What one thread has staged. */
    private static final class Block {
        final Operand operand = new Operand();
        float[] patch = {};
        int number;
    }

    Convolver(RowKernels rows, Workers workers) {
        this.rows = rows;
        this.workers = workers;
        blocks = new Block[workers.threads()];
        Arrays.setAll(blocks, i -> new Block());
    }

    void run(Product product, StripKernel kernel, Window window, @Nullable Activation activation) {
        Packed weights = product.weights();
        if (product.input().width() * window.taps() != weights.columns()) {
            throw new IllegalArgumentException(
                    window.taps() + " taps of " + product.input().width() + " channels cannot multiply " + weights);
        }
        this.product = product;
        this.kernel = kernel;
        pointwise = window.isPointwise();
        if (!pointwise) {
            patches.cover(CpuBuffer.of(product.input()), window);
        }
        this.activation = activation;
        window.shape(product.input(), weights.rows(), product.output());
        int pixels = product.output().rows();
        int count =
                Sizes.divideUp(pixels, weights.bytes() > CACHED_WEIGHT_BYTES ? StripKernel.MAX_TOKENS : SMALL_BLOCK);
        count = pixels > SMALL_BLOCK ? Sizes.roundUp(count, workers.threads()) : count;
        pixelsPerBlock = Sizes.roundUp(Sizes.divideUp(pixels, count), PIXEL_UNIT);
        count = Sizes.divideUp(pixels, pixelsPerBlock);

        // Strips are split only if there are too few blocks, since each thread that shares a block stages it.
        int parts = count % workers.threads() == 0 ? 1 : Sizes.divideUp(workers.threads() * TASKS_PER_THREAD, count);
        stripsPerTask = Sizes.roundUp(Sizes.divideUp(weights.strips(), parts), 2);
        tasksPerBlock = Sizes.divideUp(weights.strips(), stripsPerTask);
        for (Block block : blocks) {
            block.number = -1;
        }
        workers.run(count * tasksPerBlock, pixels * weights.bytes(), task);
    }

    private void multiply(int task, int worker) {
        Block block = blocks[worker];
        Scratch scratch = workers.scratch(worker);
        int first = task / tasksPerBlock * pixelsPerBlock;
        int pixels = Math.min(pixelsPerBlock, product.output().rows() - first);
        if (block.number != task / tasksPerBlock) {
            block.number = task / tasksPerBlock;
            stage(block, first, pixels, scratch);
        }
        int start = task % tasksPerBlock * stripsPerTask;
        int end = Math.min(product.weights().strips(), start + stripsPerTask);
        for (int strip = start; strip < end; strip += StripKernel.MAX_STRIPS) {
            int strips = Math.min(StripKernel.MAX_STRIPS, end - strip);
            kernel.multiply(block.operand, 0, pixels, strip, strips, scratch);
            for (int pixel = 0; pixel < pixels; pixel++) {
                finish(
                        pixel * Tiles.STRIDE,
                        first + pixel,
                        strip * Packed.STRIP_ROWS,
                        strips * Packed.STRIP_ROWS,
                        scratch);
            }
        }
    }

    private void stage(Block block, int first, int pixels, Scratch scratch) {
        CpuBuffer input = CpuBuffer.of(product.input());
        Staging staging = kernel.staging();
        block.operand.reshape(pixels, product.weights().columns());
        staging.reserve(block.operand);
        if (block.patch.length < block.operand.depth()) {
            block.patch = new float[block.operand.depth()];
        }
        for (int pixel = 0; pixel < pixels; pixel++) {
            if (pointwise) {
                staging.stage(input.values(), input.at(first + pixel), block.operand, pixel, scratch);
            } else {
                patches.gather(first + pixel, block.patch);
                staging.stage(block.patch, 0, block.operand, pixel, scratch);
            }
        }
    }

    private void finish(int from, int row, int column, int padded, Scratch scratch) {
        CpuBuffer output = CpuBuffer.of(product.output());
        int count = Math.min(padded, output.width() - column);
        float[] bias = product.bias();
        if (bias != null) {
            rows.add(scratch.sums, from, bias, column, count);
        }
        if (product.accumulate()) {
            rows.add(scratch.sums, from, output.values(), output.at(row) + column, count);
        }
        if (activation != null) {
            rows.activate(scratch.sums, from, padded, activation, scratch);
        }
        System.arraycopy(scratch.sums, from, output.values(), output.at(row) + column, count);
    }
}
