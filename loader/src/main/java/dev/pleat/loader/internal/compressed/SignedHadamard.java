package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A matrix of ±1, factored as far as the fast transform can take it. With its rows and columns signed and moved to their
 * places, it is the Kronecker product of {@code base} and Sylvester's matrix of order {@code block}.
 *
 * @param base where each of its rows is negative
 */
record SignedHadamard(Side inputs, Side outputs, BitSet[] base, int block) {
    /** The rows or the columns: the place of each in the Kronecker product, and which are negated. */
    record Side(int[] places, BitSet negated) {
        Side reordered(int[] order) {
            BitSet moved = new BitSet();
            for (int i = 0; i < order.length; i++) {
                moved.set(i, negated.get(order[i]));
            }
            return new Side(Arrays.stream(order).map(i -> places[i]).toArray(), moved);
        }
    }

    /** Factors the matrix with these negative entries, a row for each input. The rows are changed. */
    static SignedHadamard of(BitSet[] rows) {
        int size = rows.length;
        BitSet negatedColumns = (BitSet) rows[0].clone();
        BitSet negatedRows = new BitSet();
        for (int i = 0; i < size; i++) { // makes the first row and the first column positive
            rows[i].xor(negatedColumns);
            if (rows[i].get(0)) {
                negatedRows.set(i);
                rows[i].flip(0, size);
            }
        }
        int[] natural = IntStream.range(0, size).toArray();
        int block = Integer.lowestOneBit(size);
        while (!isProduct(rows, block)) {
            block /= 2;
        }
        int[][] places = block < size ? sylvesterPlaces(rows) : null;
        if (places != null) {
            BitSet[] one = {new BitSet()};
            return new SignedHadamard(new Side(places[0], negatedRows), new Side(places[1], negatedColumns), one, size);
        }
        int step = block;
        BitSet[] base = square(size / block, (i, j) -> rows[i * step].get(j * step));
        return new SignedHadamard(new Side(natural, negatedRows), new Side(natural, negatedColumns), base, block);
    }

    private interface Entries {
        boolean isNegative(int row, int column);
    }

    private static BitSet[] square(int size, Entries entries) {
        BitSet[] rows = new BitSet[size];
        for (int i = 0; i < size; i++) {
            rows[i] = new BitSet(size);
            for (int j = 0; j < size; j++) {
                rows[i].set(j, entries.isNegative(i, j));
            }
        }
        return rows;
    }

    private static boolean matches(BitSet[] rows, Entries entries) {
        for (int i = 0; i < rows.length; i++) {
            for (int j = 0; j < rows.length; j++) {
                if (rows[i].get(j) != entries.isNegative(i, j)) {
                    return false;
                }
            }
        }
        return true;
    }

    private static boolean sylvester(int row, int column) {
        return Integer.bitCount(row & column) % 2 == 1;
    }

    private static boolean isProduct(BitSet[] rows, int block) {
        return matches(rows, (i, j) -> rows[i & -block].get(j & -block) ^ sylvester(i & (block - 1), j));
    }

    /**
     * The places of the rows and of the columns in Sylvester's matrix, or null if this is not a permutation of it. Its
     * rows are all the products of a few independent ones, whose signs therefore spell each column's place.
     */
    private static int @Nullable [][] sylvesterPlaces(BitSet[] rows) {
        int size = rows.length;
        if (Integer.bitCount(size) != 1) {
            return null;
        }
        int[] columnPlaces = new int[size];
        Set<BitSet> products = new HashSet<>(Collections.singleton(new BitSet()));
        for (int i = 0; i < size && products.size() < size; i++) {
            if (!products.contains(rows[i])) {
                int bit = products.size();
                rows[i].stream().forEach(column -> columnPlaces[column] |= bit);
                for (BitSet known : new ArrayList<>(products)) {
                    BitSet product = (BitSet) known.clone();
                    product.xor(rows[i]);
                    products.add(product);
                }
            }
        }
        int[] rowPlaces = new int[size];
        for (int column = 0; column < size; column++) {
            if (Integer.bitCount(columnPlaces[column]) == 1) {
                for (int i = 0; i < size; i++) {
                    rowPlaces[i] |= rows[i].get(column) ? columnPlaces[column] : 0;
                }
            }
        }
        boolean found = Arrays.stream(rowPlaces).distinct().count() == size
                && Arrays.stream(columnPlaces).distinct().count() == size
                && matches(rows, (i, j) -> sylvester(rowPlaces[i], columnPlaces[j]));
        return found ? new int[][] {rowPlaces, columnPlaces} : null;
    }

    /** The matrix whose row and column {@code i} are this one's {@code order[i]}. */
    SignedHadamard reordered(int[] order) {
        return new SignedHadamard(inputs.reordered(order), outputs.reordered(order), base, block);
    }

    SignedHadamard transposed() {
        return new SignedHadamard(outputs, inputs, square(base.length, (i, j) -> base[j].get(i)), block);
    }

    /** Forms that apply {@code scale} times this matrix to each run of a row, leaving out those that do nothing. */
    List<Form> forms(double scale, int width, Memory memory) {
        int size = base.length * block;
        List<Form> forms = new ArrayList<>();
        int[] inputAt = new int[size];
        for (int i = 0; i < size; i++) {
            inputAt[inputs.places()[i]] = i;
        }
        scale(forms, inputs.negated(), (float) (scale * Math.sqrt(block)), size, width); // a Hadamard divides by that
        permute(forms, i -> inputAt[i], size, width);
        forms.add(new Hadamard(width, block));
        if (base.length > 1) { // the base mixes values that lie a block apart, so they are brought together
            permute(forms, i -> i % base.length * block + i / base.length, size, width);
            forms.add(new Rotation(packedBase(memory), width));
        }
        permute(forms, i -> outputs.places()[i] % block * base.length + outputs.places()[i] / block, size, width);
        scale(forms, outputs.negated(), 1, size, width);
        return forms;
    }

    private Packed packedBase(Memory memory) {
        Packed.Shape shape = new Packed.Shape(base.length, base.length, FloatEncoding.BF16);
        return Packed.fromValues(memory, shape, 1, () -> (output, values) -> {
            for (int input = 0; input < base.length; input++) {
                values[input] = base[input].get(output) ? -1 : 1;
            }
        });
    }

    private static void scale(List<Form> forms, BitSet negated, float factor, int size, int width) {
        if (factor != 1 || !negated.isEmpty()) {
            float[] factors = new float[width];
            for (int i = 0; i < width; i++) {
                factors[i] = negated.get(i % size) ? -factor : factor;
            }
            forms.add(new Diagonal(factors));
        }
    }

    private static void permute(List<Form> forms, IntUnaryOperator source, int size, int width) {
        if (IntStream.range(0, size).anyMatch(i -> source.applyAsInt(i) != i)) {
            forms.add(new Permutation(IntStream.range(0, width)
                    .map(i -> i - i % size + source.applyAsInt(i % size))
                    .toArray()));
        }
    }
}
