package dev.pleat.runtime.internal.form;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.BF16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F32;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.oneLevel;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Grows random trees of forms, each beside its dense expansion in double precision. Parts recur. */
final class RandomForms {
    static final List<Encoding> ENCODINGS = List.of(
            F32,
            F16,
            BF16,
            symmetric(8, 32),
            symmetric(4, 32),
            symmetric(5, 16),
            oneLevel(3, 32, F16, IntegerEncoding.Offset.MINIMUM),
            oneLevel(4, 128, F16, IntegerEncoding.Offset.ZERO_POINT),
            Float8Encoding.of(128, F32),
            new TwoOfFour(F16),
            new TwoOfFour(symmetric(8, 32)),
            new TwoOfFour(symmetric(4, 32)),
            new Bitmask(F16),
            new Bitmask(symmetric(8, 32)),
            new Bitmask(symmetric(4, 32)));

    /** Under, at and over a strip, a unit and a 2:4 unit, and some that are none of those. */
    private static final int[] WIDTHS = {1, 2, 7, 15, 16, 17, 24, 31, 32, 33, 48, 63, 64, 65, 96};

    /** The variance of each output's rounding error, given the inputs and the variance of theirs. */
    interface Noise {
        double[] after(double[] input, double[] variance, boolean generated);
    }

    record Known(Form form, double[][] dense, Noise noise) {}

    private final Memory memory;
    private final Random random;
    private final int[] widths;
    private final List<Known> grown = new ArrayList<>();

    RandomForms(Memory memory, Random random) {
        this.memory = memory;
        this.random = random;
        widths = random.ints(3, 0, WIDTHS.length).map(i -> WIDTHS[i]).toArray();
    }

    /** One of a few, so that parts fit in many places. */
    int width() {
        return widths[random.nextInt(widths.length)];
    }

    Known form(int outputs, int inputs, int depth) {
        List<Known> fitting = grown.stream()
                .filter(known ->
                        known.form().outputs() == outputs && known.form().inputs() == inputs)
                .toList();
        if (!fitting.isEmpty() && random.nextInt(4) == 0) {
            return fitting.get(random.nextInt(fitting.size()));
        }
        Known known = switch (random.nextInt(depth == 0 ? 2 : 6)) {
            case 0 -> matrix(outputs, inputs);
            case 1 ->
                outputs == inputs
                        ? square(inputs)
                        : random.nextInt(4) == 0 ? permutation(outputs, inputs) : matrix(outputs, inputs);
            case 2, 3 -> sum(outputs, inputs, depth - 1);
            default -> chain(outputs, inputs, depth - 1);
        };
        grown.add(known);
        return known;
    }

    private Known square(int width) {
        return switch (random.nextInt(9)) {
            case 0, 1 -> permutation(width, width);
            case 2, 3 -> diagonal(width);
            case 4, 5 -> hadamard(width);
            case 6, 7 -> rotation(width);
            default -> rounded(width);
        };
    }

    private Known chain(int outputs, int inputs, int depth) {
        List<Known> parts = new ArrayList<>();
        for (int left = random.nextInt(2, 4), width = inputs; left > 0; left--) {
            parts.add(form(left == 1 ? outputs : width(), width, depth));
            width = parts.get(parts.size() - 1).form().outputs();
        }
        double[][] dense = parts.stream()
                .map(Known::dense)
                .reduce((first, second) -> table(
                        second.length,
                        inputs,
                        (row, column) -> IntStream.range(0, first.length)
                                .mapToDouble(k -> second[row][k] * first[k][column])
                                .sum()))
                .orElseThrow();
        return new Known(new Chain(parts.stream().map(Known::form).toList()), dense, (input, variance, generated) -> {
            for (Known part : parts) {
                variance = part.noise().after(input, variance, generated);
                input = times(part.dense(), input);
            }
            return variance;
        });
    }

    /** The terms' errors may share a cause, so their deviations add. */
    private Known sum(int outputs, int inputs, int depth) {
        List<Known> parts = Stream.generate(() -> form(outputs, inputs, depth))
                .limit(random.nextInt(2, 4))
                .toList();
        double[][] dense = table(
                outputs,
                inputs,
                (row, column) -> parts.stream()
                        .mapToDouble(part -> part.dense()[row][column])
                        .sum());
        return new Known(new Sum(parts.stream().map(Known::form).toList()), dense, (input, variance, generated) -> {
            List<double[]> terms = parts.stream()
                    .map(part -> part.noise().after(input, variance, generated))
                    .toList();
            return IntStream.range(0, outputs)
                    .mapToDouble(row -> Math.pow(
                            terms.stream()
                                    .mapToDouble(term -> Math.sqrt(term[row]))
                                    .sum(),
                            2))
                    .toArray();
        });
    }

    private Known matrix(int outputs, int inputs) {
        Packed packed = packed(outputs, inputs, ENCODINGS.get(random.nextInt(ENCODINGS.size())));
        return leaf(
                new Matrix(packed), values(packed), false, !(packed.encoding().dense() instanceof FloatEncoding));
    }

    private Known rotation(int width) {
        int[] divisors = IntStream.rangeClosed(1, width)
                .filter(size -> width % size == 0)
                .toArray();
        int size = divisors[random.nextInt(divisors.length)];
        Packed block = packed(size, size, random.nextBoolean() ? F32 : BF16);
        double[][] values = values(block);
        return leaf(
                new Rotation(block, width),
                width,
                width,
                (row, column) -> row / size == column / size ? values[row % size][column % size] : 0);
    }

    private Known hadamard(int width) {
        int block = 1 << random.nextInt(Integer.numberOfTrailingZeros(width) + 1);
        return leaf(
                new Hadamard(width, block),
                width,
                width,
                (row, column) -> row / block == column / block
                        ? Math.pow(-1, Integer.bitCount(row & column & (block - 1))) / Math.sqrt(block)
                        : 0);
    }

    private Known diagonal(int width) {
        float[] factors = gaussian(width);
        return leaf(new Diagonal(factors), width, width, (row, column) -> row == column ? factors[row] : 0);
    }

    private Known permutation(int outputs, int inputs) {
        int[] sources = random.ints(outputs, 0, inputs).toArray();
        return leaf(new Permutation(inputs, sources), outputs, inputs, (row, column) -> sources[row] == column ? 1 : 0);
    }

    private static Known rounded(int width) {
        return leaf(
                new Rounded(width, ActivationRounding.dynamic(8, 32)),
                table(width, width, (row, column) -> row == column ? 1 : 0),
                true,
                true);
    }

    private static Known leaf(Form form, int outputs, int inputs, Entries entries) {
        return leaf(form, table(outputs, inputs, entries), false, false);
    }

    /** Rounding to 8 bits moves an input by up to 1/254 of the largest. Float sums err by a share of their terms. */
    private static Known leaf(Form form, double[][] dense, boolean roundsPrompts, boolean roundsGenerated) {
        return new Known(form, dense, (input, variance, generated) -> {
            double largest = Arrays.stream(input).map(Math::abs).max().orElseThrow();
            double step = largest * ((generated ? roundsGenerated : roundsPrompts) ? 1 / 254.0 : 2e-6);
            return Arrays.stream(dense)
                    .mapToDouble(row -> IntStream.range(0, row.length)
                            .mapToDouble(k -> row[k] * row[k] * (variance[k] + step * step))
                            .sum())
                    .toArray();
        });
    }

    float[] gaussian(int count) {
        float[] values = new float[count];
        for (int i = 0; i < count; i++) {
            values[i] = (float) random.nextGaussian();
        }
        return values;
    }

    private Packed packed(int rows, int columns, Encoding encoding) {
        double zeros = encoding instanceof Bitmask ? random.nextDouble() : 0;
        double[][] values = table(
                rows,
                columns,
                (row, column) -> random.nextDouble() < zeros ? 0 : random.nextGaussian() / Math.sqrt(columns));
        return Packed.fromValues(memory, new Packed.Shape(rows, columns, encoding), 1, () -> (row, target) -> {
            for (int column = 0; column < columns; column++) {
                target[column] = (float) values[row][column];
            }
        });
    }

    /** The kernels' own tests hold decoding to the encodings' definitions. */
    private static double[][] values(Packed packed) {
        float[][] rows = new float[packed.rows()][packed.depth()];
        for (int row = 0; row < rows.length; row++) {
            packed.reader().read(row, rows[row]);
        }
        return table(packed.rows(), packed.columns(), (row, column) -> rows[row][column]);
    }

    static double[] times(double[][] matrix, double[] input) {
        return Arrays.stream(matrix)
                .mapToDouble(row -> IntStream.range(0, row.length)
                        .mapToDouble(k -> row[k] * input[k])
                        .sum())
                .toArray();
    }

    private interface Entries {
        double at(int row, int column);
    }

    private static double[][] table(int rows, int columns, Entries entries) {
        double[][] table = new double[rows][columns];
        for (int row = 0; row < rows; row++) {
            for (int column = 0; column < columns; column++) {
                table[row][column] = entries.at(row, column);
            }
        }
        return table;
    }
}
