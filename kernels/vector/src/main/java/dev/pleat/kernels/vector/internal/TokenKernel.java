package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Multiplies one token at a time. Further tokens find the strip in cache. */
final class TokenKernel implements StripKernel {
    private static final Map<Encoding, TokenProduct> PRODUCTS = new ConcurrentHashMap<>();

    /**
     * How many strips are read side by side. Java cannot prefetch, and a processor with AVX2 keeps more lines in flight for several
     * streams. A Zen 5 with 512-bit vectors is fastest with one, and narrower vectors are bound by arithmetic.
     */
    private static final int STREAMS = Species.BITS == 256 ? 4 : 1;

    private final Strips strips;
    private final int streams;
    private final TokenStaging staging;
    private final TokenProduct product;
    private final String name;

    TokenKernel(Packed weights) {
        strips = new Strips(weights);
        TokenStaging shorts =
                QuadStaging.suits(weights.encoding()) ? QuadStaging.STAGING : ShortStaging.of(weights.encoding());
        staging = shorts == null ? TokenStaging.FLOATS_ONLY : shorts;
        name = name(weights.encoding(), shorts == null ? "f32" : "int16");
        // The strips of a bitmask differ in size, so they cannot keep in step.
        streams = weights.encoding() instanceof Bitmask ? 1 : STREAMS;
        product = PRODUCTS.computeIfAbsent(weights.encoding(), this::write);
    }

    private static String name(Encoding encoding, String lanes) {
        return "vector " + lanes
                + switch (encoding) {
                    case TwoOfFour _ -> " permute";
                    case Bitmask _ -> Unmasker.HAS_EXPAND ? " expand" : " shuffle";
                    default -> "";
                };
    }

    private TokenProduct write(Encoding encoding) {
        return Routine.define(TokenProduct.class, "TokenProduct " + encoding, copies(encoding), routine -> {
            routine.returnIfZero(routine.parameter(2));
            StripWalk.Streams read = streams == 1
                    ? StripWalk.Streams.ONE
                    : new StripWalk.Streams(routine.parameter(12), routine.parameter(13), routine.parameter(14));
            new StripWalk(routine, encoding, read)
                    .all(
                            switch (staging) {
                                case ShortStaging shorts -> new ShortProduct(routine, shorts);
                                case QuadStaging _ -> new PickedShortProduct(routine);
                                default -> new FloatProduct(routine);
                            });
        });
    }

    /** Two vectors of rows share each activation and each check. Floats have too many sums for that, and masks too much code. */
    private int copies(Encoding encoding) {
        return Species.LANES == STRIP_ROWS || staging.equals(TokenStaging.FLOATS_ONLY) || encoding instanceof Bitmask
                ? 1
                : 2;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public Staging staging() {
        return staging;
    }

    @Override
    public void multiply(Operand input, int firstToken, int tokens, int firstStrip, int count, Scratch scratch) {
        for (int token = 0; token < tokens; token++) {
            Arrays.fill(scratch.sums, token * Tiles.STRIDE, token * Tiles.STRIDE + count * STRIP_ROWS, 0);
        }
        int end = firstStrip + count;
        int apart = strips.shareSlab(firstStrip, end - 1) ? Sizes.divideUp(count, streams) : count;
        for (int strip = firstStrip; strip < firstStrip + apart; strip++) {
            for (int token = 0; token < tokens; token++) {
                int sumsAt = token * Tiles.STRIDE + (strip - firstStrip) * STRIP_ROWS;
                multiply(
                        input,
                        firstToken + token,
                        strip,
                        strips.units(),
                        Sizes.divideUp(end - strip, apart),
                        apart,
                        scratch.sums,
                        sumsAt);
            }
        }
    }

    /** Adds a token's product with the first units of some strips, which lie {@code apart} from each other, to their sums. */
    void multiply(Operand input, int token, int strip, int units, int count, int apart, float[] sums, int sumsAt) {
        int depth = input.depth();
        product.run(
                strips.slab(strip),
                strips.offset(strip),
                units,
                strips.codebook(),
                input.floats(),
                token * staging.floats(depth),
                input.ints(),
                token * staging.ints(depth),
                input.longs(),
                token * staging.longs(depth),
                sums,
                sumsAt,
                count,
                count == 1 ? 0 : (int) (strips.offset(strip + apart) - strips.offset(strip)),
                apart * STRIP_ROWS);
    }
}
