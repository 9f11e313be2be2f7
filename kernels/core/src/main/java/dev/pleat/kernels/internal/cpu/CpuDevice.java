package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Clamp;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Collection;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The device that runs a {@link KernelSet} on the thread pool. */
public final class CpuDevice implements Device {
    private final KernelSet kernels;
    private final Workers workers;
    private final Multiplier multiplier;
    private final Attender attender;
    private final RowOperations rows;
    private final Copier copier;
    private final Slider slider;
    private final Convolver convolver;
    private final StreamMixer mixer;
    private final PagePool pages;
    private final CacheEncoding cacheEncoding;

    /** A device with one thread has no need to queue for the pool. */
    private final @Nullable ReentrantLock ownTurn;

    private volatile @Nullable Preparation preparation;

    public CpuDevice(KernelSet kernels, int threads, CacheEncoding cacheEncoding) {
        if (threads < 1 || threads > ThreadPool.MAX_THREADS) {
            throw new PleatException("Use 1 to " + ThreadPool.MAX_THREADS + " threads, not " + threads + ".");
        }
        this.kernels = kernels;
        this.cacheEncoding = cacheEncoding;
        workers = new Workers(threads, kernels);
        multiplier = new Multiplier(kernels, workers);
        attender = new Attender(kernels, workers);
        rows = new RowOperations(kernels.rows(), workers);
        copier = new Copier(workers);
        slider = new Slider(kernels.rows(), workers);
        convolver = new Convolver(kernels.rows(), workers);
        mixer = new StreamMixer(kernels.rows(), workers);
        pages = new PagePool(kernels);
        ownTurn = threads == 1 ? new ReentrantLock(true) : null;
    }

    @Override
    public int threads() {
        return workers.threads();
    }

    @Override
    public Backend backend() {
        return kernels.backend();
    }

    @Override
    public String description() {
        return kernels.description();
    }

    @Override
    public String kernel(Packed weights) {
        return multiplier.kernelName(weights);
    }

    @Override
    @SuppressWarnings("LockNotBeforeTry") // the caller's try follows
    public void begin() {
        if (ownTurn == null) {
            ThreadPool.shared().acquire();
        } else {
            ownTurn.lock();
        }
    }

    @Override
    public void end() {
        if (ownTurn == null) {
            ThreadPool.shared().release();
        } else {
            ownTurn.unlock();
        }
    }

    @Override
    public Buffer newBuffer() {
        return new CpuBuffer();
    }

    @Override
    public KeyValueCache newCache(Heads heads) {
        return new PagedCache(pages, kernels.rows(), heads, cacheEncoding);
    }

    @Override
    public void write(float[] values, Buffer buffer, int row) {
        CpuBuffer target = CpuBuffer.of(buffer);
        System.arraycopy(values, 0, target.values(), target.at(row), target.width());
    }

    @Override
    public void read(Buffer buffer, int row, float[] values) {
        CpuBuffer source = CpuBuffer.of(buffer);
        System.arraycopy(source.values(), source.at(row), values, 0, source.width());
    }

    @Override
    public void gather(Packed table, int[] ids, Buffer output) {
        Scratch scratch = workers.scratch(0);
        int[] words = scratch.ints(table.encoding().words(table.columns()));
        float[] values = scratch.floats(table.depth());
        for (int row = 0; row < output.rows(); row++) {
            table.readWords(ids[row], words);
            table.encoding().decode(words, table.columns(), values);
            write(values, output, row);
        }
    }

    @Override
    public void select(Buffer input, int[] rows, Buffer output) {
        CpuBuffer source = CpuBuffer.of(input);
        CpuBuffer target = CpuBuffer.of(output);
        for (int row = 0; row < target.rows(); row++) {
            System.arraycopy(source.values(), source.at(rows[row]), target.values(), target.at(row), target.width());
        }
    }

    @Override
    public void prepare(Collection<Packed> matrices) {
        preparation = new Preparation(kernels, matrices);
    }

    @Override
    public boolean awaitPrepared(boolean generated, long millis) {
        Preparation begun = preparation;
        return begun == null || begun.await(generated, millis);
    }

    @Override
    public void multiply(Product[] products) {
        multiplier.run(products);
    }

    @Override
    public void normalize(Buffer input, Norm norm, Buffer output) {
        rows.normalize(input, norm, output);
    }

    @Override
    public void rotate(Buffer heads, int headWidth, Buffer angles) {
        rows.rotate(heads, headWidth, angles);
    }

    @Override
    public void attend(Buffer queries, Buffer keys, Buffer values, Heads heads, Spans spans, Buffer output) {
        attender.run(
                CpuBuffer.of(queries), CpuBuffer.of(keys), CpuBuffer.of(values), heads, spans, CpuBuffer.of(output));
    }

    @Override
    public void activate(Buffer values, Activation activation, @Nullable Buffer factors) {
        rows.activate(values, activation, factors);
    }

    @Override
    public void add(Buffer sum, Buffer term) {
        rows.add(sum, term);
    }

    @Override
    public void scale(Buffer values, float factor) {
        rows.scale(values, factor);
    }

    @Override
    public void affine(Buffer input, float @Nullable [] factors, float @Nullable [] terms, Buffer output) {
        rows.affine(input, factors, terms, output);
    }

    @Override
    public void permute(Buffer input, int[] sources, Buffer output) {
        rows.permute(input, sources, output);
    }

    @Override
    public void hadamard(Buffer input, int block, Buffer output) {
        rows.hadamard(input, block, output);
    }

    @Override
    public void round(Buffer input, ActivationRounding rounding, Buffer output) {
        rows.round(input, rounding, output);
    }

    @Override
    public void regroup(Buffer input, int width, Buffer output) {
        CpuBuffer source = CpuBuffer.of(input);
        CpuBuffer target = CpuBuffer.of(output);
        int from = input.width();
        target.reshape(input.rows() * from / width, input.generatedRows() * from / width, width);
        int run = Math.min(from, width);
        for (int i = 0; i < input.rows() * from; i += run) {
            System.arraycopy(
                    source.values(),
                    source.at(i / from) + i % from,
                    target.values(),
                    target.at(i / width) + i % width,
                    run);
        }
    }

    @Override
    public void times(Buffer values, Buffer factors) {
        rows.times(values, factors);
    }

    @Override
    public void clamp(Buffer values, Clamp clamp) {
        rows.clamp(values, clamp);
    }

    @Override
    public void copy(Buffer input, Walk walk, int count, Buffer output) {
        copier.run(input, walk, count, output);
    }

    @Override
    public void patches(Buffer input, Window window, Buffer output) {
        slider.run(input, window, null, null, null, output);
    }

    @Override
    public void convolve(Product product, Window window, @Nullable Activation activation) {
        convolver.run(product, multiplier.promptKernel(product.weights()), window, activation);
    }

    @Override
    public void depthwise(Buffer input, Window window, float[] weights, float @Nullable [] bias, Buffer output) {
        slider.run(input, window, null, weights, bias, output);
    }

    @Override
    public void pool(Buffer input, Window window, Window.Pooling pooling, Buffer output) {
        slider.run(input, window, pooling, null, null, output);
    }

    @Override
    public void weighStreams(Buffer logits, Streams streams, Buffer weights) {
        StreamMixer.weigh(CpuBuffer.of(logits), streams, CpuBuffer.of(weights));
    }

    @Override
    public void readStreams(Buffer state, Streams streams, Buffer weights, Buffer output) {
        mixer.read(state, streams, weights, output);
    }

    @Override
    public void writeStreams(Buffer update, Streams streams, Buffer weights, Buffer state) {
        mixer.write(update, streams, weights, state);
    }

    @Override
    public void release(Packed weights) {
        multiplier.release(weights);
    }

    @Override
    public long trim() {
        return pages.trim();
    }

    @Override
    public void close() {
        multiplier.clear();
        workers.close();
        pages.close();
    }
}
