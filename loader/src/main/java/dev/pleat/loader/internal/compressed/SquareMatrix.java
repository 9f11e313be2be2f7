package dev.pleat.loader.internal.compressed;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Rotation;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A transform's matrix in its file. A row of activations is multiplied by it from the left. */
final class SquareMatrix {
    private final Tensor tensor;
    private final int size;
    private final DataType type;

    SquareMatrix(Tensor tensor) {
        this.tensor = tensor.withAxes(2);
        size = tensor.rows();
        type = DataType.valueOf(tensor.type());
        if (type != DataType.F64 && type.floatEncoding() == null) {
            throw new PleatException("Tensor " + tensor.name() + " is stored as " + type
                    + ", but should hold floats. Download the model again.");
        }
    }

    /** Equal for matrices with equal values. */
    ByteBuffer digest() {
        MessageDigest digest;
        try {
            digest = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("Every Java platform has SHA-256", e);
        }
        ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * size);
        for (int row = 0; row < size; row++) {
            bytes.asFloatBuffer().put(row(row));
            digest.update(bytes.array());
        }
        return ByteBuffer.wrap(digest.digest());
    }

    private float[] row(int row) {
        int width = type.bits() / 8;
        ByteBuffer bytes = ByteBuffer.allocate(width * size).order(LITTLE_ENDIAN);
        tensor.source().read((long) row * width * size, bytes);
        FloatEncoding encoding = encoding();
        float[] values = new float[size];
        for (int i = 0; i < size; i++) {
            values[i] = width == 8
                    ? (float) bytes.getDouble(8 * i)
                    : encoding.toFloat(width == 4 ? bytes.getInt(4 * i) : bytes.getChar(2 * i));
            if (!Float.isFinite(values[i])) {
                throw new PleatException("Tensor " + tensor.name()
                        + " holds a value that is infinite or not a number. Download the model again.");
            }
        }
        return values;
    }

    private FloatEncoding encoding() {
        FloatEncoding stored = type.floatEncoding();
        return stored == null ? FloatEncoding.F32 : stored;
    }

    /**
     * Forms that apply this matrix to each run of a row of {@code width} values.
     *
     * @param unscaled whether the result must be divided by the root of the matrix's size
     * @param order the stored row and column for each of those that are applied
     */
    List<Form> forms(boolean unscaled, int[] order, boolean transposed, int width, Memory memory) {
        double scale = unscaled ? 1 / Math.sqrt(size) : 1;
        BitSet[] signs = signs();
        SignedHadamard fast = signs == null ? null : SignedHadamard.of(signs).reordered(order);
        if (fast != null && fast.block() > 1) {
            return (transposed ? fast.transposed() : fast).forms(scale, width, memory);
        }
        Packed.Shape shape = new Packed.Shape(size, size, signs == null ? encoding() : FloatEncoding.BF16);
        float[][] stored = IntStream.range(0, size).mapToObj(this::row).toArray(float[][]::new);
        Packed block = Packed.fromValues(memory, shape, 1, () -> (output, values) -> {
            for (int input = 0; input < size; input++) {
                values[input] = transposed ? stored[order[output]][order[input]] : stored[order[input]][order[output]];
            }
        });
        List<Form> forms = new ArrayList<>();
        if (unscaled) {
            float[] factors = new float[width];
            Arrays.fill(factors, (float) scale);
            forms.add(new Diagonal(factors));
        }
        forms.add(new Rotation(block, width));
        return forms;
    }

    /** Where each row is negative, or null unless every value is 1 or -1. */
    private BitSet @Nullable [] signs() {
        BitSet[] signs = new BitSet[size];
        for (int row = 0; row < size; row++) {
            float[] values = row(row);
            signs[row] = new BitSet(size);
            for (int column = 0; column < size; column++) {
                if (Math.abs(values[column]) != 1) {
                    return null;
                }
                signs[row].set(column, values[column] < 0);
            }
        }
        return signs;
    }
}
