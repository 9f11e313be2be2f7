package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** ONNX's numbers for the types of values. Half floats of either kind are computed as floats. */
public final class ElementTypes {
    private static final int FLOAT16 = 10;
    private static final int BFLOAT16 = 16;

    private static final List<String> NAMES = Arrays.asList(
            ("undefined float uint8 int8 uint16 int16 int32 int64 string bool float16 double uint32 uint64 complex64 "
                            + "complex128 bfloat16 float8e4m3fn float8e4m3fnuz float8e5m2 float8e5m2fnuz uint4 int4 float4e2m1")
                    .split(" ", -1));

    private ElementTypes() {}

    public static String name(int code) {
        return code >= 0 && code < NAMES.size() ? NAMES.get(code) : "number " + code;
    }

    /** Null if Pleat does not have it. */
    public static Tensor.@Nullable Type find(int code) {
        return precision(code) != FloatEncoding.F32
                ? Tensor.Type.FLOAT
                : Arrays.stream(Tensor.Type.values())
                        .filter(type -> code(type) == code)
                        .findAny()
                        .orElse(null);
    }

    public static Tensor.Type required(int code) {
        Tensor.Type type = find(code);
        if (type == null) {
            throw new PleatException("Pleat has no tensors of type " + name(code) + ".");
        }
        return type;
    }

    public static int code(Tensor.Type type) {
        return NAMES.indexOf(type.toString());
    }

    /** F32 for all but half floats. */
    public static FloatEncoding precision(int code) {
        return code == FLOAT16 ? FloatEncoding.F16 : code == BFLOAT16 ? FloatEncoding.BF16 : FloatEncoding.F32;
    }
}
