package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Writes the code that decodes one unit of a strip, eight values at a time. Each such <em>pair</em> of quads must be
 * asked for once and in order. A <em>level</em> is a stored value before its scale: a float, a code less the central
 * one, or a codebook's entry.
 *
 * @param number which of the strip's units it is
 * @param scales null for floats
 */
record Unit(
        Routine routine,
        Encoding encoding,
        Value number,
        Lines lines,
        Lines positionLines,
        @Nullable Scales scales) {
    Geometry geometry() {
        return Geometry.of(encoding);
    }

    /** How many runs of its values have scales of their own. */
    int runs() {
        return scales == null ? 1 : scales.runs();
    }

    @Nullable
    Value scale(int run) {
        return scales == null ? null : scales.scale(run);
    }

    @Nullable
    Value offset(int run) {
        return scales == null ? null : scales.offset(run);
    }

    /** Loops over the runs, so that their code is written once. Inside, the current run counts as run 0. */
    void forEachRun(Consumer<Value> body) {
        routine.loop(Value.of(0), Value.of(runs()), 1, run -> {
            body.accept(run);
            if (scales != null) {
                scales.nextRun();
            }
        });
    }

    void forEachPair(Value run, Consumer<Value> body) {
        int pairs = geometry().unitValues() / 8 / runs();
        routine.loop(run.mul(pairs), run.add(1).mul(pairs), 1, body);
    }

    /** Two quads of unsigned codes, one in each byte. A codebook's are replaced by their entries plus 128. */
    Value[] bytes(Value pair) {
        int bits = geometry().valueBits();
        Value[] codes = plane(lines, 0, BitPlanes.width(bits, 0), 0, pair);
        for (int done = BitPlanes.width(bits, 0); done < bits; done += BitPlanes.width(bits, done)) {
            Value[] more = plane(lines, done, BitPlanes.width(bits, done), done, pair);
            Arrays.setAll(codes, quad -> codes[quad].or(more[quad]));
        }
        Arrays.setAll(codes, quad -> routine.let(hasCodebook(encoding) ? lookUp(codes[quad]) : codes[quad]));
        return codes;
    }

    /** Two quads of a 2:4 unit's positions, one in each byte. */
    Value[] positions(Value pair) {
        return plane(positionLines, 0, 2, 0, pair);
    }

    /** The bits of two quads in the plane that starts at a line, moved up by {@code place} within their bytes. */
    private Value[] plane(Lines all, int line, int width, int place, Value pair) {
        Value bit = pair.mul(2 * width);
        Lines own = all.from(bit.div(8).add(line));
        if (width == 8) {
            return new Value[] {own.get(0), own.get(1)};
        }
        Value skipped = width == 4 ? Value.of(0) : bit.and(7);
        Value word = skipped.isConstant() ? own.get(0) : routine.let(own.get(0).shiftRight(skipped));
        Value[] quads = new Value[2];
        for (int quad = 0; quad < 2; quad++) {
            int down = (skipped.isConstant() ? skipped.constant() : 0) + quad * width - place;
            quads[quad] =
                    (down < 0 ? word.shiftLeft(-down) : word.shiftRight(down)).and(BitPlanes.mask(width) << place);
        }
        return quads;
    }

    /** Eight levels, as floats. */
    Value[] levels(Value pair) {
        Value[] levels = new Value[8];
        if (encoding.dense() instanceof FloatEncoding floats) {
            Lines own = lines.from(pair.mul(floats.bits() / 4));
            Arrays.setAll(
                    levels,
                    i -> Vectors.floatAt(routine, floats, own.get(i * floats.bits() / 32), i * floats.bits() % 32));
            return levels;
        }
        Value[] codes = bytes(pair);
        if (!(encoding.dense() instanceof IntegerEncoding integers)) {
            Arrays.setAll(levels, i -> Vectors.widen(routine, codes[i / 4].shiftLeft(24 - i % 4 * 8), 4, 3));
            return levels;
        }
        int centre = hasCodebook(encoding) ? 128 : integers.centre();
        for (int half = 0; half < 4; half++) {
            Value two = half % 2 == 0 ? codes[half / 2] : routine.let(codes[half / 2].shiftRight(16));
            for (int i = 0; i < 2; i++) {
                // Under this exponent the byte, left where it is, counts in ones.
                float base = i == 0 ? 0x1p23f : 0x1p15f;
                Value bits = two.and(0xFF << (8 * i)).or(Value.of(Float.floatToRawIntBits(base)));
                levels[2 * half + i] = Vectors.asFloats(bits).sub(Value.of(base + centre));
            }
        }
        return levels;
    }

    /** Eight weights of the current run. */
    Value[] weights(Value pair) {
        Value[] weights = levels(pair);
        Value scale = scale(0);
        Value offset = offset(0);
        for (int i = 0; scale != null && i < weights.length; i++) {
            weights[i] = offset == null ? weights[i].mul(scale) : weights[i].fma(scale, offset);
        }
        return weights;
    }

    /** Each code's entry in the codebook, plus 128. */
    private Value lookUp(Value codes) {
        Value table = Vectors.load(routine.parameter(3), Value.of(0));
        return Vectors.asInts(Vectors.select(table, Vectors.asBytes(codes)));
    }

    private static boolean hasCodebook(Encoding encoding) {
        return encoding.dense() instanceof IntegerEncoding integers
                && !integers.codebook().isEmpty();
    }

    /** What {@link #lookUp} wants as a routine's fourth parameter. */
    static byte[] codebook(Encoding encoding) {
        byte[] table = new byte[LINE_BYTES];
        if (encoding.dense() instanceof IntegerEncoding integers
                && !integers.codebook().isEmpty()) {
            for (int i = 0; i < table.length; i++) {
                table[i] = (byte) (integers.codebook().get(i % 16) + 128);
            }
        }
        return table;
    }
}
