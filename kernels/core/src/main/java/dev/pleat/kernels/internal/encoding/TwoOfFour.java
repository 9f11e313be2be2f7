package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;
import java.util.Arrays;

/**
 * Two values of every four columns, and their positions. The kept values form a row of half the columns in another
 * encoding, whose groups therefore count kept values. Each unit of 32 is preceded by their positions within their four
 * columns, as 2-bit {@link BitPlanes}.
 *
 * <p>A quad holds the first kept value of each of two runs of four, and then the second of each. So both 16-bit halves
 * of a word draw on the same four activations at each step. A run's first position is lower than its second, and
 * kernels rely on that.
 */
public record TwoOfFour(Encoding dense) implements Encoding {
    static final int POSITION_WORDS = 2;

    private static final int UNIT = BitPlanes.UNIT;

    public TwoOfFour {
        if (!dense.equals(dense.dense())) {
            throw new PleatException("The values of a 2:4 matrix cannot be sparse themselves, as " + dense + " is.");
        }
    }

    /** The first column of the run of four that the kept value in a slot comes from. */
    static int run(int slot) {
        return 8 * (slot >> 2) + 4 * (slot & 1);
    }

    /** How many values a row keeps, padding included. */
    int slots(int columns) {
        return depth(columns) / 2;
    }

    /** The position that each slot keeps: those of the two largest of each four, in order. */
    int[] choose(float[] row, int columns) {
        int[] positions = new int[slots(columns)];
        for (int slot = 0; slot < positions.length; slot += 1 + 2 * (slot & 1)) {
            int first = largest(row, columns, run(slot), -1);
            int second = largest(row, columns, run(slot), first);
            positions[slot] = Math.min(first, second);
            positions[slot + 2] = Math.max(first, second);
        }
        return positions;
    }

    private static int largest(float[] row, int columns, int run, int taken) {
        int best = taken == 0 ? 1 : 0;
        for (int i = best + 1; i < 4 && run + i < columns; i++) {
            if (i != taken && !(Math.abs(row[run + i]) <= Math.abs(row[run + best])) && !Float.isNaN(row[run + best])) {
                best = i;
            }
        }
        return best;
    }

    /** Joins the words of the kept values with their positions. */
    void interleave(int[] kept, int[] positions, int[] words) {
        Geometry joined = Geometry.of(this);
        int units = positions.length / UNIT;
        int[] quads = new int[BitPlanes.QUADS];
        for (int unit = 0, from = 0; unit < units; unit++) {
            int at = joined.unitAt(unit);
            int header = joined.headerBefore(unit);
            System.arraycopy(kept, from, words, at - header, header);
            System.arraycopy(kept, from + header, words, at + POSITION_WORDS, joined.valueWords());
            from += header + joined.valueWords();
            Arrays.fill(quads, 0);
            for (int slot = 0; slot < UNIT; slot++) {
                quads[slot >> 2] |= positions[unit * UNIT + slot] << (8 * (slot & 3));
            }
            BitPlanes.pack(2, quads, 0, words, at);
        }
    }

    @Override
    public int depth(int columns) {
        return Sizes.roundUp(columns, 2 * UNIT);
    }

    @Override
    public int words(int columns) {
        return dense.words(slots(columns)) + slots(columns) / UNIT * POSITION_WORDS;
    }

    @Override
    public void decode(int[] words, int columns, float[] row) {
        int slots = slots(columns);
        // A Geometry would be allocated for each row, and the portable kernels decode every row for every token.
        IntegerEncoding codes = dense instanceof Float8Encoding float8
                ? float8.codes()
                : dense instanceof IntegerEncoding integers ? integers : null;
        int bits = codes == null ? ((FloatEncoding) dense).bits() : codes.bits();
        int unitWords = POSITION_WORDS + bits;
        if (codes != null) {
            IntegerDecoder.decode(codes, dense instanceof Float8Encoding, POSITION_WORDS, words, slots, row);
        } else {
            for (int slot = 0; slot < slots; slot++) {
                int bit = slot % UNIT * bits;
                row[slot] = ((FloatEncoding) dense)
                        .toFloat(words[slot / UNIT * unitWords + POSITION_WORDS + bit / 32] >>> bit);
            }
        }
        // Spreading them from the end overwrites nothing that is still needed.
        for (int unit = slots / UNIT - 1; unit >= 0; unit--) {
            int at = unit * unitWords + (codes == null ? 0 : codes.headerWords((unit + 1) * UNIT));
            for (int quad = BitPlanes.QUADS - 1; quad >= 0; quad--) {
                spread(row, unit * UNIT + 4 * quad, BitPlanes.quad(2, words, at, quad));
            }
        }
        Arrays.fill(row, columns, 2 * slots, 0);
    }

    private static void spread(float[] row, int slot, int positions) {
        float first = row[slot];
        float second = row[slot + 1];
        float third = row[slot + 2];
        float fourth = row[slot + 3];
        Arrays.fill(row, 2 * slot, 2 * slot + 8, 0);
        row[2 * slot + (positions & 3)] += first;
        row[2 * slot + 4 + ((positions >>> 8) & 3)] += second;
        row[2 * slot + ((positions >>> 16) & 3)] += third;
        row[2 * slot + 4 + (positions >>> 24)] += fourth;
    }

    /** Keeps the two largest of each four. */
    @Override
    public void encode(float[] row, int columns, int[] words) {
        int[] positions = choose(row, columns);
        float[] kept = new float[positions.length];
        for (int slot = 0; slot < kept.length; slot++) {
            int column = run(slot) + positions[slot];
            kept[slot] = column < columns ? row[column] : 0;
        }
        int[] keptWords = new int[dense.words(kept.length)];
        dense.encode(kept, kept.length, keptWords);
        interleave(keptWords, positions, words);
    }

    @Override
    public String toString() {
        return "2:4 " + dense;
    }
}
