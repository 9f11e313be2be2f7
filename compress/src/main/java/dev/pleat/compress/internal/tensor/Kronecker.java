package dev.pleat.compress.internal.tensor;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * SeKron (Hameed et al., 2022): W = Σ A₁[r₁] ⊗ (Σ A₂[r₁, r₂] ⊗ …). Each factor has a {@link Kernel}'s four axes, after one
 * for all the ranks that lead to it. The last factor meets the input first.
 *
 * @param sizes each factor's outputs, height, width and inputs
 * @param ranks one fewer than the factors
 */
public record Kronecker(List<int[]> sizes, int[] ranks) {
    private static final int OUTPUTS = 0;
    private static final int HEIGHT = 1;
    private static final int WIDTH = 2;
    private static final int INPUTS = 3;

    /** Null if a rank is more than its factors can have. */
    public @Nullable Design design() {
        for (int i = 0; i < ranks.length; i++) {
            if (ranks[i] > Math.min(Shapes.sizeOf(sizes.get(i)), Shapes.sizeOf(rest(i + 1)))) {
                return null;
            }
        }
        return new Design(IntStream.range(0, sizes.size()).mapToObj(this::shape).toList(), this::fit, this::stages);
    }

    private int[] shape(int factor) {
        return Kernel.joined(new int[] {Grid.size(ranks, 0, Math.min(factor + 1, ranks.length))}, sizes.get(factor));
    }

    /** The sizes of the product of the factors from this one on. */
    private int[] rest(int factor) {
        return IntStream.range(0, 4)
                .map(axis -> product(axis, factor, sizes.size()))
                .toArray();
    }

    private int product(int axis, int from, int to) {
        return sizes.subList(from, to).stream().mapToInt(size -> size[axis]).reduce(1, Math::multiplyExact);
    }

    /** Each block of the weights is a row of a matrix. Its left vectors are a factor, and the right ones are split in turn. */
    private List<Grid> fit(Grid weights) {
        List<Grid> factors = new ArrayList<>();
        Matrix remainders = weights.matrix(0);
        for (int i = 0; i < ranks.length; i++) {
            int[] own = sizes.get(i);
            int[] rest = rest(i + 1);
            int[] blocks = IntStream.range(0, 8)
                    .map(axis -> (axis % 2 == 0 ? own : rest)[axis / 2])
                    .toArray();
            List<Matrix> lefts = new ArrayList<>();
            List<Matrix> rights = new ArrayList<>();
            for (int row = 0; row < remainders.rows(); row++) {
                Svd svd = Svd.of(new Grid(blocks, remainders.row(row))
                                .permuted(0, 2, 4, 6, 1, 3, 5, 7)
                                .matrix(4))
                        .truncate(ranks[i]);
                lefts.add(svd.left().transposed());
                rights.add(svd.right().scaleRows(svd.values()));
            }
            factors.add(Grid.of(Matrix.stack(lefts), shape(i)));
            remainders = Matrix.stack(rights);
        }
        factors.add(Grid.of(remainders, shape(ranks.length)));
        return factors;
    }

    /** After a stage, a pixel has the inputs that are left, the outputs so far, the ranks that are left, and its own outputs. */
    private List<Stage> stages(List<Grid> factors, Packer packer) {
        List<Stage> stages = new ArrayList<>();
        int last = ranks.length;
        for (int i = last; i >= 0; i--) {
            int[] size = sizes.get(i);
            int taps = size[HEIGHT] * size[WIDTH];
            int others = product(INPUTS, 0, i);
            Form form;
            if (i == last) {
                form = Stage.along(
                        new int[] {taps, others, size[INPUTS]},
                        new int[] {1, 0, 2},
                        packer.dense(factors.get(i).matrix(2)));
            } else {
                int branches = Grid.size(ranks, 0, i);
                Matrix all = factors.get(i)
                        .reshaped(branches, ranks[i], size[OUTPUTS], taps * size[INPUTS])
                        .permuted(0, 2, 3, 1)
                        .matrix(2);
                Form blocks = Blocks.of(IntStream.range(0, branches)
                        .mapToObj(
                                branch -> packer.dense(all.rows(branch * size[OUTPUTS], (branch + 1) * size[OUTPUTS])))
                        .toList());
                int[] shape = {
                    taps,
                    others,
                    size[INPUTS],
                    product(OUTPUTS, i + 2, last + 1),
                    branches,
                    ranks[i],
                    sizes.get(i + 1)[OUTPUTS]
                };
                form = Stage.along(shape, new int[] {1, 3, 6, 4, 0, 2, 5}, blocks);
            }
            stages.add(Stage.of(size[HEIGHT], size[WIDTH], i == 0 ? inOrder(form) : form));
        }
        return stages;
    }

    /** The stages leave the last factor's outputs most significant, and the first's should be. */
    private Form inOrder(Form form) {
        float[] places = new float[form.outputs()];
        IntStream.range(0, places.length).forEach(i -> places[i] = i);
        int[] reversed =
                sizes.reversed().stream().mapToInt(size -> size[OUTPUTS]).toArray();
        float[] moved = new Grid(reversed, places)
                .permuted(IntStream.range(0, reversed.length)
                        .map(i -> reversed.length - 1 - i)
                        .toArray())
                .values();
        return Arrays.equals(moved, places)
                ? form
                : Chain.of(
                        form,
                        new Permutation(IntStream.range(0, moved.length)
                                .map(i -> (int) moved[i])
                                .toArray()));
    }
}
