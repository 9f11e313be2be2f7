package dev.pleat.kernels.internal.split;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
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
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Runs a model's first blocks on a GPU, and the rest, with the embedding and the head, on the processor. */
public final class SplitDevice implements Device {
    private static final int CPU = 0;
    private static final int GPU = 1;

    private final Device cpu;
    private final Device gpu;
    private final int gpuBlocks;
    private int side = CPU;

    /** Takes over both devices. */
    public SplitDevice(Device cpu, Device gpu, int gpuBlocks) {
        this.cpu = cpu;
        this.gpu = gpu;
        this.gpuBlocks = gpuBlocks;
    }

    private Device here() {
        return side == GPU ? gpu : cpu;
    }

    private static SplitBuffer of(Buffer buffer) {
        return (SplitBuffer) buffer;
    }

    private Buffer in(Buffer buffer) {
        return of(buffer).toRead(side);
    }

    private Buffer out(Buffer buffer) {
        return of(buffer).toOverwrite(side);
    }

    private Buffer both(Buffer buffer) {
        return of(buffer).toChange(side);
    }

    @Override
    public Backend backend() {
        return gpu.backend();
    }

    @Override
    public String description() {
        return gpuBlocks + " blocks on " + gpu.description() + ", and the rest on " + cpu.description();
    }

    @Override
    public int threads() {
        return cpu.threads();
    }

    @Override
    public String kernel(Packed weights) {
        return (gpu.holds(weights) ? gpu : cpu).kernel(weights);
    }

    @Override
    public boolean holds(Packed weights) {
        return gpu.holds(weights);
    }

    @Override
    public void begin() {
        gpu.begin();
        cpu.begin();
    }

    @Override
    public void end() {
        try {
            cpu.end();
        } finally {
            gpu.end();
        }
    }

    @Override
    public void finish() {
        gpu.finish();
    }

    @Override
    public void enter(int block) {
        gpu.enter(block);
        side = block >= 0 && block < gpuBlocks ? GPU : CPU;
    }

    @Override
    public Buffer newBuffer() {
        return new SplitBuffer(cpu, gpu);
    }

    @Override
    public KeyValueCache newCache(Heads heads) {
        return cpu.newCache(heads);
    }

    @Override
    public KeyValueCache newCache(Heads heads, int block) {
        return (block < gpuBlocks ? gpu : cpu).newCache(heads);
    }

    /** Both sides may need what the host writes, and only the way back from the GPU has to wait. */
    @Override
    public void write(float[] values, Buffer buffer, int row) {
        cpu.write(values, of(buffer).toChange(CPU), row);
    }

    @Override
    public void read(Buffer buffer, int row, float[] values) {
        of(buffer).read(row, values);
    }

    @Override
    public void multiply(Product[] products) {
        Product[] placed = new Product[products.length];
        Arrays.setAll(placed, i -> placed(products[i]));
        here().multiply(placed);
    }

    private Product placed(Product product) {
        Buffer input = in(product.input());
        Buffer output = product.accumulate() ? both(product.output()) : out(product.output());
        return new Product(input, product.weights(), product.bias(), output, product.accumulate());
    }

    @Override
    public void gather(Packed table, int[] ids, Buffer output) {
        here().gather(table, ids, of(output).toFill(side));
    }

    @Override
    public void select(Buffer input, int[] rows, Buffer output) {
        here().select(in(input), rows, of(output).toFill(side));
    }

    @Override
    public void normalize(Buffer input, Norm norm, Buffer output) {
        here().normalize(in(input), norm, out(output));
    }

    @Override
    public void rotate(Buffer heads, int headWidth, Buffer angles) {
        here().rotate(both(heads), headWidth, in(angles));
    }

    @Override
    public void attend(Buffer queries, Buffer keys, Buffer values, Heads heads, Spans spans, Buffer output) {
        here().attend(in(queries), both(keys), both(values), heads, spans, out(output));
    }

    @Override
    public void activate(Buffer values, Activation activation, @Nullable Buffer factors) {
        here().activate(both(values), activation, factors == null ? null : in(factors));
    }

    @Override
    public void add(Buffer sum, Buffer term) {
        here().add(both(sum), in(term));
    }

    @Override
    public void scale(Buffer values, float factor) {
        here().scale(both(values), factor);
    }

    @Override
    public void affine(Buffer input, float @Nullable [] factors, float @Nullable [] terms, Buffer output) {
        here().affine(in(input), factors, terms, out(output));
    }

    @Override
    public void permute(Buffer input, int[] sources, Buffer output) {
        here().permute(in(input), sources, out(output));
    }

    @Override
    public void hadamard(Buffer input, int block, Buffer output) {
        here().hadamard(in(input), block, out(output));
    }

    @Override
    public void round(Buffer input, ActivationRounding rounding, Buffer output) {
        here().round(in(input), rounding, out(output));
    }

    @Override
    public void regroup(Buffer input, int width, Buffer output) {
        here().regroup(in(input), width, out(output));
    }

    @Override
    public void times(Buffer values, Buffer factors) {
        here().times(both(values), in(factors));
    }

    @Override
    public void clamp(Buffer values, Clamp clamp) {
        here().clamp(both(values), clamp);
    }

    @Override
    public void copy(Buffer input, Walk walk, int count, Buffer output) {
        here().copy(in(input), walk, count, both(output));
    }

    @Override
    public void patches(Buffer input, Window window, Buffer output) {
        here().patches(in(input), window, out(output));
    }

    @Override
    public void convolve(Product product, Window window, @Nullable Activation activation) {
        here().convolve(placed(product), window, activation);
    }

    @Override
    public void depthwise(Buffer input, Window window, float[] weights, float @Nullable [] bias, Buffer output) {
        here().depthwise(in(input), window, weights, bias, out(output));
    }

    @Override
    public void pool(Buffer input, Window window, Window.Pooling pooling, Buffer output) {
        here().pool(in(input), window, pooling, out(output));
    }

    @Override
    public void weighStreams(Buffer logits, Streams streams, Buffer weights) {
        here().weighStreams(in(logits), streams, out(weights));
    }

    @Override
    public void readStreams(Buffer state, Streams streams, Buffer weights, Buffer output) {
        here().readStreams(in(state), streams, in(weights), out(output));
    }

    @Override
    public void writeStreams(Buffer update, Streams streams, Buffer weights, Buffer state) {
        here().writeStreams(in(update), streams, in(weights), both(state));
    }

    @Override
    public List<KernelTime> profile(Runnable work) {
        return gpu.profile(work);
    }

    @Override
    public void release(Packed weights) {
        cpu.release(weights);
        gpu.release(weights);
    }

    @Override
    public long trim() {
        return cpu.trim() + gpu.trim();
    }

    @Override
    public void prepare(Collection<Packed> matrices) {
        cpu.prepare(matrices);
    }

    @Override
    public boolean awaitPrepared(boolean generated, long millis) {
        return cpu.awaitPrepared(generated, millis);
    }

    @Override
    public void close() {
        try (gpu) {
            cpu.close();
        }
    }
}
