package dev.pleat.loader.internal.pleatfile;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;

import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Random;

/** Seeded weights for the models that {@link ReleasedModels} writes. */
final class RandomParts {
    private final Memory memory;
    private final Random random;

    RandomParts(Memory memory, String seed) {
        this.memory = memory;
        random = new Random(seed.hashCode());
    }

    /** Between a half and one and a half, of either sign. */
    float[] vector(int length) {
        float[] vector = new float[length];
        for (int i = 0; i < length; i++) {
            vector[i] = random.nextFloat(0.5f, 1.5f) * (random.nextBoolean() ? 1 : -1);
        }
        return vector;
    }

    Tensor tensor(int... shape) {
        return Tensor.of(vector(Shapes.sizeOf(shape)), shape);
    }

    Norm norm(int width) {
        return Norm.rms(vector(width), 1e-5f);
    }

    Norm layerNorm(int width) {
        return Norm.layer(vector(width), vector(width), 1e-5f);
    }

    /** With a bias. */
    Linear linear(int outputs, int inputs) {
        return new Linear(matrix(outputs, inputs), vector(outputs));
    }

    Matrix matrix(int rows, int columns) {
        return matrix(rows, columns, F16);
    }

    Matrix matrix(int rows, int columns, Encoding encoding) {
        return new Matrix(packed(new Packed.Shape(rows, columns, encoding)));
    }

    Packed table(int rows, int columns, Encoding encoding) {
        return packed(new Packed.Shape(rows, columns, encoding, Packed.Layout.ROWS));
    }

    /** A product keeps the size of its input. Most of a bitmask's values are zero. */
    private Packed packed(Packed.Shape shape) {
        if (shape.encoding() instanceof IntegerEncoding integers && integers.twoLevel()) {
            return Packed.fromWords(
                    memory,
                    shape,
                    1,
                    () -> (row, words) -> twoLevel(integers, shape.columns()).pack(words));
        }
        float[][] weights = new float[shape.rows()][shape.columns()];
        for (float[] row : weights) {
            for (int column = 0; column < row.length; column++) {
                boolean pruned = shape.encoding() instanceof Bitmask && random.nextInt(3) > 0;
                row[column] = pruned ? 0 : (float) (random.nextGaussian() / Math.sqrt(row.length));
            }
        }
        return Packed.fromValues(
                memory, shape, 1, () -> (row, target) -> System.arraycopy(weights[row], 0, target, 0, shape.columns()));
    }

    /** Pleat reads these but does not round to them, so their fields are drawn. */
    private IntegerRow twoLevel(IntegerEncoding encoding, int columns) {
        IntegerRow row = new IntegerRow(encoding, columns);
        int subScales = 1 << encoding.subScaleBits();
        float unit = 0.2f / subScales / (encoding.codebook().isEmpty() ? encoding.centre() : 128);
        for (int column = 0; column < columns; column++) {
            if (column % encoding.blockColumns() == 0) {
                float[] factors = vector(2);
                row.factors(
                        column / encoding.blockColumns(),
                        F16.fromFloat(unit * factors[0]),
                        F16.fromFloat(unit * factors[1]));
            }
            if (column % encoding.groupSize() == 0) {
                row.scale(column / encoding.groupSize(), random.nextInt(subScales));
                row.offset(column / encoding.groupSize(), random.nextInt(subScales));
            }
            row.code(column, random.nextInt(1 << encoding.bits()));
        }
        return row;
    }
}
