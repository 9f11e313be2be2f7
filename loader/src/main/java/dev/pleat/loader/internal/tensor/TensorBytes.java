package dev.pleat.loader.internal.tensor;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntToLongFunction;

/** The values of tensors as little-endian bytes, which is how ONNX, NumPy and .pleat files all hold them. */
public final class TensorBytes {
    private TensorBytes() {}

    /** Two values of four bits share a byte, the first in its low half. A boolean has a whole one. */
    public static long size(int bits, int count) {
        return ((long) count * (bits == 1 ? Byte.SIZE : bits) + Byte.SIZE - 1) / Byte.SIZE;
    }

    /** A view of the bytes. Only floats have a precision. */
    public static Constant read(Tensor.Type type, FloatEncoding precision, int[] shape, ByteBuffer source) {
        ByteBuffer bytes = source.slice().order(LITTLE_ENDIAN);
        int bits = type == Tensor.Type.FLOAT ? precision.bits() : type.bits();
        if (bytes.remaining() != size(bits, Shapes.sizeOf(shape))) {
            throw new PleatException(
                    "A tensor of " + type + Arrays.toString(shape) + " cannot have " + bytes.remaining() + " bytes.");
        }
        IntToLongFunction fields = switch (bits) {
            case Long.SIZE -> i -> bytes.getLong(Long.BYTES * i);
            case Integer.SIZE -> i -> bytes.getInt(Integer.BYTES * i);
            case Short.SIZE -> i -> bytes.getShort(Short.BYTES * i);
            case 4 -> i -> bytes.get(i / 2) >> (i % 2 * 4);
            default -> bytes::get;
        };
        if (type == Tensor.Type.FLOAT) {
            return Constant.ofReals(shape, precision, i -> precision.toFloat((int) fields.applyAsLong(i)));
        }
        return new Constant(
                type,
                shape,
                FloatEncoding.F32,
                i -> (double) Integers.wrap(type, fields.applyAsLong(i)),
                i -> Integers.wrap(type, fields.applyAsLong(i)),
                null);
    }

    public static byte[] write(Tensor tensor) {
        int bits = tensor.type() == Tensor.Type.BOOL ? Byte.SIZE : tensor.type().bits();
        byte[] bytes = new byte[Math.toIntExact(size(bits, tensor.size()))];
        if (tensor.type() == Tensor.Type.FLOAT) {
            ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN).asFloatBuffer().put(tensor.floats());
            return bytes;
        }
        for (int i = 0; i < tensor.size(); i++) {
            long field = tensor.longs()[i] & (-1L >>> -bits);
            for (int bit = 0; bit < bits; bit += Byte.SIZE) {
                long at = (long) i * bits + bit;
                bytes[(int) (at / Byte.SIZE)] |= (byte) (field >>> bit << (at % Byte.SIZE));
            }
        }
        return bytes;
    }
}
