package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Clamp;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KernelTime;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The device that runs OpenCL kernels. Weights, activations and caches stay on it, and operations only queue work. */
final class GpuDevice implements Device {
    private static final int LONG_PROMPT = 64;

    private final ReentrantLock turn = new ReentrantLock(true);
    private final Context context;
    private final Memory staging = Platform.current().openMemory();
    private final Commands commands;
    private final Residents residents;
    private final RowLaunches rows;
    private final ImageLaunches images;
    private final StreamLaunches mixer;
    private final Buffer patches;
    private final Products products;
    private final AttentionLaunches attention;
    private final CacheEncoding cacheEncoding;
    private final int threads;

    /** Rows that were read ahead, which hold until the next command. */
    private record Fetched(Buffer buffer, int first, int end, ByteBuffer bytes, long command) {}

    private @Nullable Fetched fetched;
    private boolean queuedLongPrompt;

    /** Takes over the context. */
    GpuDevice(Context context, DiskCache disk, Tuning tuning, int threads, CacheEncoding cacheEncoding) {
        this.context = context;
        this.threads = threads;
        this.cacheEncoding = cacheEncoding;
        try {
            commands = new Commands(context, staging);
        } catch (RuntimeException | Error e) {
            staging.close();
            context.close();
            throw e;
        }
        Programs programs = new Programs(context, commands, disk);
        residents = new Residents(context, commands);
        rows = new RowLaunches(context, programs, commands, residents);
        images = new ImageLaunches(programs, residents);
        mixer = new StreamLaunches(programs, residents);
        patches = new GpuBuffer(context);
        products = new Products(programs, residents, rows, tuning);
        attention = new AttentionLaunches(context, programs, residents, rows, cacheEncoding);
    }

    @Override
    public Backend backend() {
        return Backend.GPU;
    }

    @Override
    public String description() {
        return context.hardware.name() + (context.hardware.isGpu() ? "" : ", which is a CPU and not a GPU");
    }

    @Override
    public int threads() {
        return threads;
    }

    @Override
    public String kernel(Packed weights) {
        return "opencl";
    }

    @Override
    public boolean holds(Packed weights) {
        return residents.has(weights);
    }

    @Override
    @SuppressWarnings("LockNotBeforeTry") // the caller's try follows
    public void begin() {
        turn.lock();
    }

    /** A pass that was given up may have left commands, whose failure would otherwise be the next caller's. */
    @Override
    public void end() {
        try {
            commands.finish();
        } finally {
            turn.unlock();
        }
    }

    @Override
    public void finish() {
        commands.finish();
    }

    /** What is queued cannot be cancelled, so a long prompt is queued a block at a time. */
    @Override
    public void enter(int block) {
        if (queuedLongPrompt) {
            queuedLongPrompt = false;
            commands.finish();
        }
    }

    @Override
    public Buffer newBuffer() {
        return new GpuBuffer(context);
    }

    @Override
    public KeyValueCache newCache(Heads heads) {
        return new GpuCache(context, commands, heads, cacheEncoding);
    }

    @Override
    public void write(float[] values, Buffer buffer, int row) {
        int width = buffer.width();
        commands.write(
                GpuBuffer.of(buffer).handle(),
                4L * row * GpuBuffer.stride(buffer),
                4 * width,
                bytes -> bytes.asFloatBuffer().put(values, 0, width));
    }

    /** Rows are read in order, so the wait for one brings those after it too. */
    @Override
    @SuppressWarnings("ReferenceEquality")
    public void read(Buffer buffer, int row, float[] values) {
        int stride = GpuBuffer.stride(buffer);
        Fetched held = fetched;
        if (held == null
                || held.command() != commands.count()
                || held.buffer() != buffer
                || row < held.first()
                || row >= held.end()) {
            int count = Math.max(1, Math.min(buffer.rows() - row, commands.readLimit() / (4 * stride)));
            int bytes = 4 * ((count - 1) * stride + buffer.width());
            ByteBuffer read = commands.read(GpuBuffer.of(buffer).handle(), 4L * row * stride, bytes);
            held = new Fetched(buffer, row, row + count, read, commands.count());
            fetched = held;
        }
        FloatBuffer floats = held.bytes().asFloatBuffer();
        ((java.nio.Buffer) floats).position((row - held.first()) * stride);
        floats.get(values, 0, buffer.width());
    }

    @Override
    public void gather(Packed table, int[] ids, Buffer output) {
        products.gather(table, ids, output);
    }

    @Override
    public void select(Buffer input, int[] chosen, Buffer output) {
        rows.select(input, chosen, output);
    }

    @Override
    public void multiply(Product[] all) {
        for (Product product : all) {
            products.multiply(product);
            queuedLongPrompt |= product.input().rows() - product.input().generatedRows() >= LONG_PROMPT;
        }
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
        attention.attend(queries, keys, values, heads, spans, output);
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
        rows.affine(values, factor, null, null, 1, values);
    }

    @Override
    public void affine(Buffer input, float @Nullable [] factors, float @Nullable [] terms, Buffer output) {
        rows.affine(input, 1, factors, terms, input.width(), output);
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
        rows.regroup(input, width, output);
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
        images.copy(input, walk, count, output);
    }

    @Override
    public void patches(Buffer input, Window window, Buffer output) {
        images.patches(input, window, output);
    }

    @Override
    public void convolve(Product product, Window window, @Nullable Activation activation) {
        images.patches(product.input(), window, patches);
        patches.reshape(patches.rows(), 0, patches.width());
        products.multiply(
                new Product(patches, product.weights(), product.bias(), product.output(), product.accumulate()));
        if (activation != null) {
            rows.activate(product.output(), activation, null);
        }
    }

    @Override
    public void depthwise(Buffer input, Window window, float[] weights, float @Nullable [] bias, Buffer output) {
        images.depthwise(input, window, weights, bias, output);
    }

    @Override
    public void pool(Buffer input, Window window, Window.Pooling pooling, Buffer output) {
        images.pool(input, window, pooling, output);
    }

    @Override
    public void weighStreams(Buffer logits, Streams streams, Buffer weights) {
        mixer.weigh(logits, streams, weights);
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
        residents.release(weights);
    }

    @Override
    public List<KernelTime> profile(Runnable work) {
        return commands.profile(work);
    }

    @Override
    public void close() {
        try (staging;
                context) {
            commands.finish();
        }
    }
}
