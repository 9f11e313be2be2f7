package dev.pleat.loader.internal.safetensors;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import org.jspecify.annotations.Nullable;

/** The element types of safetensors, named as its header names them. */
public enum DataType {
    F4(4),
    F6_E2M3(6),
    F6_E3M2(6),
    BOOL(8),
    U8(8),
    I8(8),
    F8_E5M2(8),
    F8_E4M3(8),
    F8_E8M0(8),
    F8_E5M2FNUZ(8),
    F8_E4M3FNUZ(8),
    I16(16),
    U16(16),
    F16(16),
    BF16(16),
    I32(32),
    U32(32),
    F32(32),
    C64(64),
    F64(64),
    I64(64),
    U64(64);

    private final int bits;

    DataType(int bits) {
        this.bits = bits;
    }

    public int bits() {
        return bits;
    }

    /** The encoding whose words are this type's bytes, if there is one. */
    public @Nullable FloatEncoding floatEncoding() {
        return switch (this) {
            case F32 -> FloatEncoding.F32;
            case F16 -> FloatEncoding.F16;
            case BF16 -> FloatEncoding.BF16;
            default -> null;
        };
    }

    /** The size of a tensor of this shape, or -1 if that is negative, too large or not a whole number of bytes. */
    long bytes(long[] shape) {
        long size = bits;
        for (long length : shape) {
            if (length < 0 || (length > 0 && size > Long.MAX_VALUE / length)) {
                return -1;
            }
            size *= length;
        }
        return size % 8 == 0 ? size / 8 : -1;
    }
}
