package dev.pleat.bench.internal.profile;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Matrix;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Makes matrices for timing. A few distinct rows repeat, which is quick to build and no quicker to read. */
public final class RandomWeights implements AutoCloseable {
    private static final int DISTINCT_ROWS = 37;

    private final Memory memory = Platform.current().openMemory();
    private final Random random = new Random(0);

    /** Groups of 32 with an F16 scale, or F16 itself at 16 bits. */
    public static Encoding dense(int bits) {
        return bits == 16 ? FloatEncoding.F16 : IntegerEncoding.symmetric(bits, 32);
    }

    /** Bits that are valid in any place of a row, since each half is a small and normal float. */
    static int tame(int bits) {
        return (bits & 0x83FF_83FF) | 0x0800_0800;
    }

    /** A matrix with a share of zeros, at random places. */
    public Matrix matrix(int rows, int columns, Encoding encoding, double zeros) {
        int[][] distinct = new int[DISTINCT_ROWS][encoding.words(columns)];
        float[] values = new float[columns];
        for (int[] words : distinct) {
            if (encoding instanceof IntegerEncoding codes
                    && (codes.twoLevel() || !codes.codebook().isEmpty())) {
                Arrays.setAll(words, i -> tame(random.nextInt())); // rounding to nearest does not make these
            } else {
                for (int k = 0; k < columns; k++) {
                    values[k] = random.nextDouble() < zeros ? 0 : (float) (random.nextGaussian() / Math.sqrt(columns));
                }
                encoding.encode(values, columns, words);
            }
        }
        Packed.Words source =
                (row, words) -> System.arraycopy(distinct[row % DISTINCT_ROWS], 0, words, 0, words.length);
        return new Matrix(Packed.fromWords(
                memory, new Packed.Shape(rows, columns, encoding), ThreadPool.defaultThreads(), () -> source));
    }

    public Matrix matrix(int rows, int columns, Encoding encoding) {
        return matrix(rows, columns, encoding, 0);
    }

    /** The same matrix in other memory. It must be small enough to lie in one slab. */
    public Packed copy(Packed matrix) {
        Iterator<ByteBuffer> pieces = matrix.contents().iterator();
        return Packed.over(matrix.shape(), (offset, bytes) -> {
            ByteBuffer copy = memory.allocate(bytes);
            copy.duplicate().put(pieces.next());
            return copy;
        });
    }

    public Form lowRank(int rows, int columns, int rank, Encoding encoding) {
        return Chain.of(matrix(rank, columns, encoding), matrix(rows, rank, encoding));
    }

    /** The rank whose factors have this share of a matrix's weights. */
    public static int rank(int rows, int columns, double share) {
        return (int) (share * rows * columns / (rows + columns));
    }

    public float[] signs(int count) {
        float[] signs = new float[count];
        for (int i = 0; i < count; i++) {
            signs[i] = random.nextBoolean() ? 1 : -1;
        }
        return signs;
    }

    public int[] order(int count) {
        List<Integer> order = IntStream.range(0, count).boxed().collect(Collectors.toList());
        Collections.shuffle(order, random);
        return order.stream().mapToInt(Integer::intValue).toArray();
    }

    @Override
    public void close() {
        memory.close();
    }
}
