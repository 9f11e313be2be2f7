package dev.pleat.kernels.internal.device;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Where a model's arithmetic happens: buffers, and a short list of whole-tensor operations on them. One model owns a
 * device. Operations are called between {@link #begin} and {@link #end}, which admit one thread at a time, and each
 * gives its output the shape that it needs.
 */
public interface Device extends AutoCloseable {
    Backend backend();

    /** What does its arithmetic, for people to read. */
    String description();

    /** How many of the processor's threads its owner may use. */
    int threads();

    /** The name of the kernel that multiplies by this matrix. */
    String kernel(Packed weights);

    /** Waits for this thread's turn. */
    void begin();

    void end();

    /** Returns once the operations so far have succeeded. A device may only have queued them. */
    default void finish() {}

    Buffer newBuffer();

    KeyValueCache newCache(Heads heads);

    /** A cache for the attention of this block. */
    default KeyValueCache newCache(Heads heads, int block) {
        return newCache(heads);
    }

    /** Says which block the operations that follow belong to, or -1 for none. Blocks may run in different places. */
    default void enter(int block) {}

    /** Fills one row of a buffer that already has its shape. */
    void write(float[] values, Buffer buffer, int row);

    void read(Buffer buffer, int row, float[] values);

    /** Row {@code i} of {@code output}, which already has its shape, becomes row {@code ids[i]} of the table. */
    void gather(Packed table, int[] ids, Buffer output);

    /** Row {@code i} of {@code output}, which already has its shape, becomes row {@code rows[i]} of the input. */
    void select(Buffer input, int[] rows, Buffer output);

    /** Computes independent products in one dispatch. Those that share an input share its preparation. */
    void multiply(Product[] products);

    /** Normalizes each run of {@code norm.width()} values. The output may be the input. */
    void normalize(Buffer input, Norm norm, Buffer output);

    /** Turns value {@code i} of each head with value {@code i + n}, by a row of n cosines and then n sines. */
    void rotate(Buffer heads, int headWidth, Buffer angles);

    /** Adds the keys and values to each span's cache, and attends over it. It may overwrite both. */
    void attend(Buffer queries, Buffer keys, Buffer values, Heads heads, Spans spans, Buffer output);

    /** Applies the function in place, and multiplies by {@code factors} if there are any. */
    void activate(Buffer values, Activation activation, @Nullable Buffer factors);

    void add(Buffer sum, Buffer term);

    void scale(Buffer values, float factor);

    /** {@code output = input × factors + terms}, value by value. The output may be the input. */
    void affine(Buffer input, float @Nullable [] factors, float @Nullable [] terms, Buffer output);

    /** Value {@code i} of each row becomes value {@code sources[i]} of the input's. */
    void permute(Buffer input, int[] sources, Buffer output);

    /** The orthogonal Hadamard transform of each run of {@code block} values, which is a power of two. */
    void hadamard(Buffer input, int block, Buffer output);

    void round(Buffer input, ActivationRounding rounding, Buffer output);

    /** Splits or joins rows, so that the same values make rows of another width. One width divides the other. */
    void regroup(Buffer input, int width, Buffer output);

    /** Multiplies value by value. */
    void times(Buffer values, Buffer factors);

    void clamp(Buffer values, Clamp clamp);

    /** Walks the first axis {@code count} times, whatever its size. The output already has its shape. */
    void copy(Buffer input, Walk walk, int count, Buffer output);

    /** Each output pixel's row has the channels under every tap, one tap after another. */
    void patches(Buffer input, Window window, Buffer output);

    /** The product of the input's {@link #patches}, in a prompt's arithmetic, and then any activation. */
    void convolve(Product product, Window window, @Nullable Activation activation);

    /** Sums each channel over the taps, with weights that lie as a row of {@link #patches} does. */
    void depthwise(Buffer input, Window window, float[] weights, float @Nullable [] bias, Buffer output);

    void pool(Buffer input, Window window, Window.Pooling pooling, Buffer output);

    /** Reading weighs a stream by a sigmoid, and writing by twice that. A factor's matrix is a softmax over its permutations. */
    void weighStreams(Buffer logits, Streams streams, Buffer weights);

    /** The sum of the streams, each times its weight for reading. */
    void readStreams(Buffer state, Streams streams, Buffer weights, Buffer output);

    /** Mixes the streams along each axis by its matrix, and adds to each the update times its weight for writing. */
    void writeStreams(Buffer update, Streams streams, Buffer weights, Buffer state);

    /** Whether it has a copy or a mapping of the matrix in memory of its own. */
    default boolean holds(Packed weights) {
        return false;
    }

    /** Runs some work, and says what each kernel took of it. A device with no clock of its own does not even run it. */
    default List<KernelTime> profile(Runnable work) {
        return Collections.emptyList();
    }

    /** Forgets a matrix that will not be multiplied again. */
    void release(Packed weights);

    /** Frees the memory that it keeps for caches to reuse, and says how many bytes that was. */
    default long trim() {
        return 0;
    }

    /** Starts getting ready to multiply by these matrices, and returns at once. */
    default void prepare(Collection<Packed> matrices) {}

    /**
     * Waits at most this long to be ready for a prompt's tokens or for generated ones, and says whether it is. A pass is right either
     * way, but sooner if it is.
     */
    default boolean awaitPrepared(boolean generated, long millis) {
        return true;
    }

    /** Frees the caches. No operation may be running. */
    @Override
    void close();
}
