package dev.pleat.kernels.vector.internal;

import java.util.Arrays;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import java.util.Objects;

/**
 * Writes the code that decodes one unit of a strip. A <em>level</em> is a stored value before its scale: a float, a
 * code less the central one, or a codebook's entry.
 *
 * @param number which of the strip's units it is
 */
record Unit(Routine routine, Layout layout, Value number, Lines lines, Scales scales) {
    int quadsPerRun() {
        return layout.unitValues() / 4 / scales.runs();
    }

    /** Four unsigned codes, one in each byte. */
    Value codes(Value quad) {
        int bits = Objects.requireNonNull(layout.integers()).bits();
        Value codes = plane(0, BitPlanes.width(bits, 0), quad);
        for (int done = BitPlanes.width(bits, 0); done < bits; done += BitPlanes.width(bits, done)) {
            codes = codes.or(plane(done, BitPlanes.width(bits, done), quad));
        }
        return routine.let(codes);
    }

    /** The bits of a quad's codes that lie in one plane, moved to where they belong. */
    private Value plane(int done, int width, Value quad) {
        Value bit = quad.mul(width);
        Value word = lines.get(bit.div(8).add(done));
        if (width == 8) {
            return word;
        }
        Value down = bit.and(7).sub(Value.of(done));
        Value moved = !down.isConstant()
                ? word.shiftRight(bit.and(7)).shiftLeft(done)
                : down.constant() < 0 ? word.shiftLeft(-down.constant()) : word.shiftRight(down);
        return moved.and(BitPlanes.mask(width) << done);
    }

    /** A quad's four levels, as floats. */
    Value[] levels(Value quad) {
        Value[] levels = new Value[4];
        IntegerEncoding integers = layout.integers();
        if (integers == null) {
            Lines own = lines.from(quad.mul(layout.floats().bits() / 8));
            Arrays.setAll(levels, i -> own.floatAt(layout.floats(), Value.of(i)));
            return levels;
        }
        boolean plain = integers.codebook().isEmpty();
        Value low = plain ? codes(quad) : routine.let(lookUp(codes(quad)));
        Value high = routine.let(low.shiftRight(16));
        for (int i = 0; i < 4; i++) {
            // Under this exponent the byte, left where it is, counts in ones.
            float base = i % 2 == 0 ? 0x1p23f : 0x1p15f;
            Value bits = (i < 2 ? low : high).and(0xFF << (i % 2 * 8)).or(Value.of(Float.floatToRawIntBits(base)));
            levels[i] = Vectors.asFloats(bits).sub(Value.of(base + (plain ? integers.centre() : 128)));
        }
        return levels;
    }

    /** A quad's four weights. */
    Value[] weights(int run, Value quad) {
        Value[] weights = levels(quad);
        Value scale = scales.scale(run);
        Value offset = scales.offset(run);
        for (int i = 0; scale != null && i < 4; i++) {
            weights[i] = offset == null ? weights[i].mul(scale) : weights[i].fma(scale, offset);
        }
        return weights;
    }

    /** Each code's entry in the codebook, plus 128. */
    private Value lookUp(Value codes) {
        Value table = Vectors.load(routine.parameter(3), Value.of(0));
        return Vectors.asInts(Vectors.select(table, Vectors.asBytes(codes)));
    }

    /** What {@link #lookUp} wants as a routine's fourth parameter. */
    static byte[] codebook(Encoding encoding) {
        byte[] table = new byte[LINE_BYTES];
        if (encoding instanceof IntegerEncoding integers && !integers.codebook().isEmpty()) {
            for (int i = 0; i < table.length; i++) {
                table[i] = (byte) (integers.codebook().get(i % 16) + 128);
            }
        }
        return table;
    }
}
