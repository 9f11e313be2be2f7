package dev.pleat.bench.jmh;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import dev.pleat.runtime.internal.form.Form;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Param;

/** One matrix in each dense encoding. Those that come from GGUF have its names. */
@SuppressWarnings("NullAway.Init") // JMH sets the parameters
public class EncodingBenchmark extends Projections {
    @Param({
        "f32", "f16", "bf16", "fp8", "q8_0", "q7_0", "q6_k", "q5_0", "q5_k", "q4_0", "q4_k", "iq4_nl", "q3_k", "q2_k"
    })
    public String encoding;

    /** For JMH. */
    public EncodingBenchmark() {}

    @Override
    Form form(RandomWeights weights) {
        return weights.matrix(WIDTH, WIDTH, named(encoding));
    }

    public static Encoding named(String encoding) {
        return switch (encoding) {
            case "f32", "f16", "bf16" -> FloatEncoding.valueOf(encoding.toUpperCase(Locale.ROOT));
            case "fp8" -> Float8Encoding.of(WIDTH, FloatEncoding.F32);
            case "q6_k" -> twoLevel(6, 16, 8, Offset.NONE);
            case "q5_k" -> twoLevel(5, 32, 6, Offset.MINIMUM);
            case "q4_k" -> twoLevel(4, 32, 6, Offset.MINIMUM);
            case "q3_k" -> twoLevel(3, 16, 6, Offset.NONE);
            case "q2_k" -> twoLevel(2, 16, 4, Offset.MINIMUM);
            case "iq4_nl" ->
                new IntegerEncoding(
                        4,
                        32,
                        FloatEncoding.F16,
                        0,
                        Offset.NONE,
                        IntStream.range(-8, 8).map(i -> i * Math.abs(i)).boxed().toList());
            default -> RandomWeights.dense(encoding.charAt(1) - '0');
        };
    }

    private static Encoding twoLevel(int bits, int groupSize, int subScaleBits, Offset offset) {
        return new IntegerEncoding(bits, groupSize, FloatEncoding.F16, subScaleBits, offset, List.of());
    }
}
