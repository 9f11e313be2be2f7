package dev.pleat.compress.internal.rotation;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** An orthogonal map and its inverse, each as the fast forms that compute it in turn. */
record Turn(List<Form> forward, List<Form> inverse) {
    static final Turn NONE = new Turn(List.of(), List.of());

    private static Turn of(Form ownInverse) {
        return new Turn(List.of(ownInverse), List.of(ownInverse));
    }

    static Diagonal signs(int width, Random random) {
        float[] signs = new float[width];
        for (int i = 0; i < width; i++) {
            signs[i] = random.nextBoolean() ? 1 : -1;
        }
        return new Diagonal(signs);
    }

    /** Random signs, then a mixing of all the values of each run. Every run is turned alike. */
    static Turn random(int width, int run, Random random, Memory memory) {
        float[] signs = Arrays.copyOf(signs(run, random).factors(), width);
        for (int i = run; i < width; i++) {
            signs[i] = signs[i - run];
        }
        return of(new Diagonal(signs)).then(mixing(width, run, memory));
    }

    /**
     * A random turn that leaves (1, …, 1) where it is, and so commutes with a layer norm's centring: the mixing takes
     * that vector to the first axis, whose sign is kept.
     */
    static Turn keepingMean(int width, Random random, Memory memory) {
        Diagonal signs = signs(width, random);
        signs.factors()[0] = 1;
        Turn mixing = mixing(width, width, memory);
        return mixing.then(of(signs)).then(mixing.undone());
    }

    /**
     * The Kronecker product of Hadamard's matrix, for the run's power of two, and Hartley's, for its odd factor: 64 and
     * 9 for 576. No entry exceeds √(2 / run).
     */
    private static Turn mixing(int width, int run, Memory memory) {
        int block = Integer.lowestOneBit(run);
        int odd = run / block;
        Turn within = of(new Hadamard(width, block));
        if (odd == 1) {
            return within;
        }
        int[] across = new int[width];
        int[] back = new int[width];
        for (int i = 0; i < width; i++) {
            across[i] = i / run * run + i % odd * block + i % run / odd;
            back[across[i]] = i;
        }
        return within.then(new Turn(List.of(new Permutation(across)), List.of(new Permutation(back))))
                .then(of(new Rotation(hartley(odd, memory), width)));
    }

    private static Packed hartley(int size, Memory memory) {
        return Packed.fromValues(memory, new Packed.Shape(size, size, FloatEncoding.F32), 1, () -> (row, values) -> {
            for (int column = 0; column < size; column++) {
                double angle = 2 * Math.PI * ((long) row * column % size) / size;
                values[column] = (float) ((StrictMath.cos(angle) + StrictMath.sin(angle)) / Math.sqrt(size));
            }
        });
    }

    private Turn undone() {
        return new Turn(/* forward= */ inverse, /* inverse= */ forward);
    }

    Turn then(Turn next) {
        return new Turn(Folding.join(forward, next.forward), Folding.join(next.inverse, inverse));
    }
}
