package dev.pleat.runtime.internal.tensor;

import dev.pleat.runtime.Tensor;

/** The ranges of tensors' integer types. */
public final class Integers {
    private Integers() {}

    public static long least(Tensor.Type type) {
        return isSigned(type) ? -1L << (type.bits() - 1) : 0;
    }

    public static long greatest(Tensor.Type type) {
        return isSigned(type) ? ~least(type) : (1L << type.bits()) - 1;
    }

    /** An integer's low bits as a value of the type. To a boolean, all but zero is true. */
    public static long wrap(Tensor.Type type, long value) {
        if (type == Tensor.Type.BOOL) {
            return value == 0 ? 0 : 1;
        }
        return isSigned(type) ? value << -type.bits() >> -type.bits() : value & greatest(type);
    }

    private static boolean isSigned(Tensor.Type type) {
        return switch (type) {
            case FLOAT, INT64, INT32, INT16, INT8, INT4 -> true;
            case UINT16, UINT8, UINT4, BOOL -> false;
        };
    }
}
