package dev.pleat.loader.internal.stored;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashMap;
import java.util.Map;

/**
 * The one rule behind {@code --quantize} and the recipe step {@code quantize}. It rounds every multiplied matrix and
 * the token table to the nearest, and leaves position tables, rotations, norms and biases as they are. What is sparse
 * keeps its zeros.
 *
 * @param bits 2 to 8, or {@link #KEEP}
 * @param groupSize how many values share a scale; of a 2:4 matrix, how many kept values
 * @param headBits the same for the output head and the tables of tokens
 */
public record Quantization(int bits, int groupSize, int headBits) {
    /** In place of a width: leave matrices as they are stored. */
    public static final int KEEP = 0;

    public static final int MIN_BITS = 2;
    public static final int MAX_BITS = 8;
    public static final int DEFAULT_GROUP_SIZE = 32;

    /** With so few levels, a symmetric range wastes too many of them. */
    private static final int MOST_BITS_WITH_OFFSET = 3;

    public Quantization {
        for (int width : new int[] {bits, headBits}) {
            if (width != KEEP && (width < MIN_BITS || width > MAX_BITS)) {
                throw new PleatException("Weights are quantized to 2 to 8 bits, not " + width + ".");
            }
        }
    }

    /** One width for the whole model, or {@link #KEEP}. */
    public static Quantization of(int bits) {
        return new Quantization(bits, DEFAULT_GROUP_SIZE, bits);
    }

    /** The encoding for a matrix that is stored as {@code stored}, which is returned if the matrix is to stay. */
    public Encoding encoding(Encoding stored) {
        return encoding(stored, bits);
    }

    private Encoding encoding(Encoding stored, int width) {
        Geometry geometry = Geometry.of(stored);
        if (width == KEEP || (geometry.codes() != null && geometry.valueBits() <= width)) {
            return stored;
        }
        if (stored instanceof Bitmask) {
            // A bitmask's groups divide a block. Where it cannot stay one, zero is still among the levels.
            int group = Math.min(IntegerEncoding.BLOCK_COLUMNS, Integer.lowestOneBit(groupSize));
            Encoding values = IntegerEncoding.symmetric(width, group);
            return Bitmask.takes(values) ? new Bitmask(values) : integers(width, IntegerEncoding.Offset.ZERO_POINT);
        }
        Encoding values = integers(width, IntegerEncoding.Offset.MINIMUM);
        return stored instanceof TwoOfFour ? new TwoOfFour(values) : values;
    }

    private Encoding integers(int width, IntegerEncoding.Offset ifNarrow) {
        return width <= MOST_BITS_WITH_OFFSET
                ? IntegerEncoding.oneLevel(width, groupSize, FloatEncoding.F16, ifNarrow)
                : IntegerEncoding.symmetric(width, groupSize);
    }

    /** The model with its new matrices in {@code memory}. What was shared stays shared, and what stays is not copied. */
    public Transformer apply(Transformer model, Memory memory, int threads) {
        return apply(model, memory, threads, () -> {});
    }

    /** As {@link #apply(Transformer, Memory, int)}, calling {@code beforeEachLinear} as the work goes on. */
    public Transformer apply(Transformer model, Memory memory, int threads, Runnable beforeEachLinear) {
        Map<Packed, Packed> converted = new HashMap<>();
        Packed tokens = convert("the token table", model.embedding().tokens(), headBits, memory, threads);
        converted.put(model.embedding().tokens(), tokens);
        return model.withEmbedding(model.embedding().withTokens(tokens))
                .mapMemoryTables(table -> converted.computeIfAbsent(
                        table, unused -> convert("a memory's table", table, headBits, memory, threads)))
                .mapLinears((name, linear) -> {
                    beforeEachLinear.run();
                    if (Transformer.staysExact(name)) {
                        return linear;
                    }
                    int width = name.equals("head") || name.equals("pooler") ? headBits : bits;
                    return linear.withForm(linear.form()
                            .map(matrix -> converted.computeIfAbsent(
                                    matrix, unused -> convert(name, matrix, width, memory, threads))));
                });
    }

    /** One matrix in the encoding that {@link #encoding} picks, which is the matrix itself if that is to stay. */
    public Packed apply(String name, Packed matrix, Memory memory, int threads) {
        return convert(name, matrix, bits, memory, threads);
    }

    private Packed convert(String name, Packed matrix, int width, Memory memory, int threads) {
        Encoding encoding = encoding(matrix.encoding(), width);
        if (encoding.equals(matrix.encoding())) {
            return matrix;
        }
        Packed.Shape shape = new Packed.Shape(
                matrix.rows(), matrix.columns(), encoding, matrix.shape().layout());
        try {
            return Packed.fromValues(memory, shape, threads, matrix::reader);
        } catch (PleatException e) {
            throw new PleatException("Cannot quantize " + name + ". " + e.getMessage(), e);
        }
    }
}
