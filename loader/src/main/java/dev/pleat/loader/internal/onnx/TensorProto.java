package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.protobuf.Message;
import dev.pleat.loader.internal.protobuf.Wire;
import dev.pleat.loader.internal.tensor.TensorBytes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.lowering.Constant;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * One of a file's tensors.
 *
 * @param value null if Pleat does not have its type
 */
public record TensorProto(String name, int type, @Nullable Constant value, ByteBuffer encoded) {
    private static final int EXTERNAL = 1;

    /** Parses one. {@code external} finds the bytes that its entries say lie in another file. */
    public static TensorProto read(ByteBuffer encoded, Function<Map<String, String>, ByteBuffer> external) {
        String name = "";
        int code = 0;
        boolean outside = false;
        ByteBuffer raw = null;
        LongStream.Builder dimensions = LongStream.builder();
        LongStream.Builder listed = LongStream.builder();
        Map<String, String> entries = new HashMap<>();
        for (Wire field = new Wire(encoded); field.next(); ) {
            switch (field.number()) {
                case 1 -> field.integers(dimensions);
                case 2 -> code = (int) field.value();
                case 4 -> field.words(listed);
                case 5, 7 -> field.integers(listed);
                case 8 -> name = field.text();
                case 9 -> raw = field.content();
                case 13 ->
                    entries.put(
                            Wire.field(field.content(), 1).text(),
                            Wire.field(field.content(), 2).text());
                case 14 -> outside = field.value() == EXTERNAL;
                default -> {}
            }
        }
        Tensor.Type type = ElementTypes.find(code);
        if (type == null) {
            return new TensorProto(name, code, null, encoded);
        }
        FloatEncoding precision = ElementTypes.precision(code);
        int[] shape = dimensions.build().mapToInt(Math::toIntExact).toArray();
        try {
            ByteBuffer bytes = outside
                    ? external.apply(entries)
                    : raw != null
                            ? raw
                            : packed(
                                    listed.build().toArray(),
                                    type == Tensor.Type.FLOAT ? precision.bits() : type.bits());
            return new TensorProto(name, code, TensorBytes.read(type, precision, shape, bytes), encoded);
        } catch (PleatException e) {
            throw new PleatException("Its tensor " + name + " cannot be read. " + e.getMessage(), e);
        }
    }

    /** Values that are listed as numbers, where one number holds two of four bits. */
    private static ByteBuffer packed(long[] fields, int bits) {
        int size = Math.max(1, bits / Byte.SIZE);
        byte[] bytes = new byte[fields.length * size];
        for (int i = 0; i < bytes.length; i++) {
            bytes[i] = (byte) (fields[i / size] >> (i % size * Byte.SIZE));
        }
        return ByteBuffer.wrap(bytes);
    }

    static Message write(String name, Tensor tensor) {
        Message message = new Message();
        Arrays.stream(tensor.shape()).forEach(size -> message.integer(1, size));
        return message.integer(2, ElementTypes.code(tensor.type()))
                .text(8, name)
                .bytes(9, ByteBuffer.wrap(TensorBytes.write(tensor)));
    }
}
