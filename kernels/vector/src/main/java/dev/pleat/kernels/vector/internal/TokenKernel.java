package dev.pleat.kernels.vector.internal;

import java.util.Arrays;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import java.util.concurrent.ConcurrentHashMap;
import dev.pleat.kernels.internal.encoding.Encoding;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.cpu.PaddedRows;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;

/** Multiplies one token at a time. Further tokens find the strip in cache. */
final class TokenKernel implements StripKernel {
    private static final Map<Encoding, TokenProduct> PRODUCTS = new ConcurrentHashMap<>();

    private final Strips strips;
    private final @Nullable ShortStaging shorts;
    private final TokenProduct product;

    TokenKernel(Packed weights) {
        strips = new Strips(weights);
        shorts = ShortStaging.of(weights.encoding());
        product = PRODUCTS.computeIfAbsent(weights.encoding(), this::write);
    }

    private TokenProduct write(Encoding encoding) {
        return Routine.define(TokenProduct.class, "TokenProduct " + encoding, routine -> new StripWalk(routine, encoding)
                .all(shorts == null ? new FloatProduct(routine) : new ShortProduct(routine, shorts)));
    }

    @Override
    public String name() {
        return shorts == null ? "vector f32" : "vector int16";
    }

    @Override
    public Staging staging() {
        return shorts == null ? PaddedRows.STAGING : shorts;
    }

    @Override
    public void multiply(Operand input, int firstToken, int tokens, int firstStrip, int count, Scratch scratch) {
        int units = input.depth() / BitPlanes.UNIT;
        int floats = shorts == null ? input.depth() : units * ShortStaging.UNIT_FLOATS;
        int ints = units * ShortStaging.UNIT_INTS;
        for (int token = 0; token < tokens; token++) {
            Arrays.fill(scratch.sums, token * Tiles.STRIDE, token * Tiles.STRIDE + count * STRIP_ROWS, 0);
        }
        for (int strip = firstStrip; strip < firstStrip + count; strip++) {
            for (int token = firstToken; token < firstToken + tokens; token++) {
                product.run(
                        strips.slab(strip),
                        strips.offset(strip),
                        strips.units(),
                        strips.codebook(),
                        input.floats(),
                        token * floats,
                        input.ints(),
                        token * ints,
                        scratch.sums,
                        (token - firstToken) * Tiles.STRIDE + (strip - firstStrip) * STRIP_ROWS);
            }
        }
    }
}
