package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.tensor.FloatRows;
import dev.pleat.loader.internal.tensor.RowFormat;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** GGUF's numbers for tensor types. */
final class TensorTypes {
    /** By number, with a dash for one that was retired. Forks give later numbers meanings of their own. */
    private static final List<String> NAMES = Arrays.asList(
            ("F32 F16 Q4_0 Q4_1 - - Q5_0 Q5_1 Q8_0 Q8_1 Q2_K Q3_K Q4_K Q5_K Q6_K Q8_K IQ2_XXS IQ2_XS IQ3_XXS IQ1_S IQ4_NL"
                            + " IQ3_S IQ2_S IQ4_XS I8 I16 I32 I64 F64 IQ1_M BF16 - - - TQ1_0 TQ2_0 - - - MXFP4 NVFP4 Q1_0")
                    .split(" ", -1));

    private TensorTypes() {}

    static String name(int type) {
        return type >= 0 && type < NAMES.size() && !NAMES.get(type).equals("-") ? NAMES.get(type) : "type " + type;
    }

    /** Null for a type that Pleat does not read. */
    static @Nullable RowFormat format(String name) {
        for (FloatEncoding encoding : FloatEncoding.values()) {
            if (encoding.name().equals(name)) {
                return new FloatRows(encoding);
            }
        }
        for (BlockType type : BlockType.values()) {
            if (type.name().equals(name)) {
                return type;
            }
        }
        return null;
    }
}
