package dev.pleat.runtime.internal.network.lowering;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntToLongFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A tensor that is read a value at a time from wherever it lies, so that weights are packed without a copy on the heap.
 *
 * @param precision how its floats were stored
 * @param codes how its floats were quantized, if they were
 */
public record Constant(
        Tensor.Type type,
        int[] shape,
        FloatEncoding precision,
        IntToDoubleFunction reals,
        IntToLongFunction wholes,
        @Nullable Codes codes) {
    /**
     * Value {@code i} is {@code (code − zero) × scale}, where both integers are unsigned.
     *
     * @param block how many neighbours share a scale, or 0 if that is not said
     */
    public record Codes(int bits, int block, IntUnaryOperator code, IntUnaryOperator zero, IntToDoubleFunction scale) {}

    public static Constant of(Tensor tensor) {
        return new Constant(
                tensor.type(), tensor.shape(), FloatEncoding.F32, tensor::get, i -> tensor.longs()[i], null);
    }

    public static Constant ofReals(int[] shape, FloatEncoding precision, IntToDoubleFunction reals) {
        return new Constant(Tensor.Type.FLOAT, shape, precision, reals, i -> (long) reals.applyAsDouble(i), null);
    }

    static Constant ofCodes(int[] shape, Codes codes) {
        IntToDoubleFunction reals = i ->
                (float) (codes.code.applyAsInt(i) - codes.zero.applyAsInt(i)) * (float) codes.scale.applyAsDouble(i);
        return new Constant(
                Tensor.Type.FLOAT, shape, FloatEncoding.F32, reals, i -> (long) reals.applyAsDouble(i), codes);
    }

    /** What a DequantizeLinear node makes. */
    public static Constant dequantized(Node node, Constant values, Constant scales, @Nullable Constant zeros) {
        IntUnaryOperator group = groups(node, values.shape, scales.shape);
        IntToLongFunction zero = i -> zeros == null ? 0 : zeros.whole(group.applyAsInt(i));
        IntToDoubleFunction scale = i -> scales.real(group.applyAsInt(i));
        if (values.type.bits() > Byte.SIZE) {
            return ofReals(
                    values.shape,
                    FloatEncoding.F32,
                    i -> (values.whole(i) - zero.applyAsLong(i)) * scale.applyAsDouble(i));
        }
        long least = Integers.least(values.type);
        return ofCodes(
                values.shape,
                new Codes(
                        values.type.bits(),
                        node.integer("block_size", 0),
                        i -> (int) (values.whole(i) - least),
                        i -> (int) (zero.applyAsLong(i) - least),
                        scale));
    }

    /** Which scale each value has: the only one, that of its index along an axis, or that of its block. */
    public static IntUnaryOperator groups(Node node, int[] shape, int[] scales) {
        if (Shapes.sizeOf(scales) == 1) {
            return i -> 0;
        }
        int axis = Math.floorMod(node.integer("axis", 1), shape.length);
        int length = shape[axis];
        int step = Shapes.sizeOf(Arrays.copyOfRange(shape, axis + 1, shape.length));
        int block = node.integer("block_size", 0);
        return block == 0
                ? i -> i / step % length
                : i -> (i / step / length * scales[axis] + i / step % length / block) * step + i % step;
    }

    public int size() {
        return Shapes.sizeOf(shape);
    }

    public double real(int index) {
        return reals.applyAsDouble(index);
    }

    public long whole(int index) {
        return wholes.applyAsLong(index);
    }

    /** Value {@code i} of the result is this one's value {@code source(i)}. */
    public Constant view(IntUnaryOperator source, int... other) {
        Codes moved = codes == null
                ? null
                : new Codes(
                        codes.bits,
                        codes.block,
                        codes.code.compose(source),
                        codes.zero.compose(source),
                        i -> codes.scale.applyAsDouble(source.applyAsInt(i)));
        return new Constant(
                type, other, precision, i -> real(source.applyAsInt(i)), i -> whole(source.applyAsInt(i)), moved);
    }

    /** Of a matrix. */
    public Constant transposed() {
        int rows = shape[0];
        int columns = shape[1];
        return view(i -> i % rows * columns + i / rows, columns, rows);
    }

    /** With each value multiplied by its own factor. What was quantized stays so, and half floats widen. */
    public Constant scaled(IntToDoubleFunction factor) {
        if (codes == null) {
            return ofReals(shape, FloatEncoding.F32, i -> real(i) * factor.applyAsDouble(i));
        }
        return ofCodes(
                shape,
                new Codes(
                        codes.bits,
                        codes.block,
                        codes.code,
                        codes.zero,
                        i -> codes.scale.applyAsDouble(i) * factor.applyAsDouble(i)));
    }

    /** A mask may not be, and cannot then be packed as weights are. */
    public boolean isFinite() {
        return IntStream.range(0, size()).mapToDouble(reals).allMatch(Double::isFinite);
    }

    public float[] floats() {
        float[] values = new float[size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) real(i);
        }
        return values;
    }

    public Tensor tensor() {
        return type == Tensor.Type.FLOAT
                ? Tensor.of(floats(), shape)
                : Tensor.of(type, IntStream.range(0, size()).mapToLong(wholes).toArray(), shape);
    }
}
