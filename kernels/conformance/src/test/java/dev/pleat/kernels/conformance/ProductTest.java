package dev.pleat.kernels.conformance;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The shape matrix that every encoding passes on every backend. */
@Tag("every-width")
class ProductTest {
    /** Rows and columns under, at and over a strip, a panel, a unit and a block, with some tokens for each phase. */
    private static final int[][] SHAPES = {
        {1, 1, 1},
        {15, 31, 2},
        {16, 32, 3},
        {17, 33, 4},
        {32, 255, 5},
        {33, 256, 6},
        {5, 257, 7},
        {48, 96, 13},
        {3, 1190, 1},
        {19, 1190, 9},
        {20, 70, 47},
        {275, 40, 2}
    };

    private final Memory memory = Platform.current().openMemory();
    private final Random random = new Random(1);

    static Stream<Arguments> cases() {
        return Target.all()
                .flatMap(target -> target.encodings().stream().map(encoding -> Arguments.of(target, encoding)));
    }

    @AfterEach
    void free() {
        memory.close();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void equalsTheDenseProductAtEveryBoundary(Target target, Encoding encoding) {
        try (Device device = target.open(2)) {
            for (int[] shape : SHAPES) {
                KnownMatrix matrix = KnownMatrix.random(memory, encoding, shape[0], shape[1], false, random);
                float[][] input = eightBitRows(2 + shape[2], shape[1]);
                assertProduct(matrix, input, multiply(device, matrix, input, 2), 0);
            }
        }
    }

    /** What lies beyond the corner is not zero, and must not count. */
    @ParameterizedTest
    @MethodSource("cornerCases")
    void aCornerEqualsThatPartOfTheMatrix(Target target, Encoding encoding) {
        KnownMatrix whole = KnownMatrix.random(memory, encoding, 70, 600, false, random);
        try (Device device = target.open(2)) {
            for (int[] size : new int[][] {{70, 288}, {21, 600}, {53, 37}}) {
                KnownMatrix corner = new KnownMatrix(
                        whole.packed().corner(size[0], size[1]),
                        Arrays.stream(whole.values(), 0, size[0])
                                .map(row -> Arrays.copyOf(row, size[1]))
                                .toArray(double[][]::new));
                float[][] input = eightBitRows(6, size[1]);
                assertProduct(corner, input, multiply(device, corner, input, 2), 0);
            }
        }
    }

    /** Every target finds its strips in its own way, and all of them read a row's first words alike. */
    static Stream<Arguments> cornerCases() {
        return Stream.concat(
                streamedCases(),
                cases().filter(each -> each.get()[0] == Target.PANAMA && !(each.get()[1] instanceof Bitmask)));
    }

    /** The matrix is a corner of one so wide that a slab holds 16 strips, in a file that is nearly all holes. */
    @ParameterizedTest
    @MethodSource("mappingTargets")
    void aTaskMayTakeStripsOfTwoSlabs(Target target, @TempDir Path folder) throws IOException {
        KnownMatrix small = KnownMatrix.random(memory, FloatEncoding.F32, 18 * 16, 40, false, random);
        Packed.Shape wide = new Packed.Shape(18 * 16, Packed.MAX_COLUMNS, FloatEncoding.F32);
        try (FileChannel file = FileChannel.open(folder.resolve("wide"), CREATE, READ, WRITE);
                Device device = target.open(2)) {
            int bytes = small.packed().bytesOf(0);
            for (int strip = 0; strip < 18; strip++) {
                file.write(small.packed().slabs().getFirst().slice(strip * bytes, bytes), wide.bytes() / 18 * strip);
            }
            file.write(ByteBuffer.allocate(1), wide.bytes());
            Packed corner = Packed.over(wide, (offset, size) -> memory.map(file, offset, size))
                    .corner(18 * 16, 40);
            assertThat(corner.slabOf(16)).isOne();

            // With six products in a dispatch, a task takes six strips.
            float[][] input = eightBitRows(2, 40);
            Buffer shared = Rows.write(device, input, 1);
            Product[] products = new Product[6];
            Arrays.setAll(products, _ -> new Product(shared, corner, null, device.newBuffer(), false));
            device.multiply(products);
            assertProduct(small, input, Rows.read(device, products[0].output()), 0);
        }
    }

    /** The others would copy a slab, or share these ones' Java. */
    static Stream<Target> mappingTargets() {
        return Target.all().filter(List.of(Target.PORTABLE, Target.VECTOR, Target.PANAMA)::contains);
    }

    /** The C kernels for AVX2, from about 100 kB on, and the Vector API at 256 bits read a task's strips as several streams. */
    @ParameterizedTest
    @MethodSource("streamedCases")
    void generatedTokensEqualTheDenseProductOfALargeMatrix(Target target, Encoding encoding) {
        try (Device device = target.open(1)) {
            for (int strips : new int[] {5, 16}) {
                int columns = 2000 * 256 / encoding.words(256) / (strips - 1);
                KnownMatrix matrix = KnownMatrix.random(memory, encoding, 16 * strips - 3, columns, false, random);
                assertThat(matrix.packed().offsetOf(strips - 1)).isGreaterThan(100_000);
                float[][] input = eightBitRows(strips == 5 ? 1 : 2, columns);
                assertProduct(matrix, input, multiply(device, matrix, input, input.length), 0);
            }
        }
    }

    static Stream<Arguments> streamedCases() {
        List<Encoding> encodings = List.of(
                FloatEncoding.BF16,
                Float8Encoding.of(32, FloatEncoding.F16),
                IntegerEncoding.symmetric(4, 32),
                IntegerEncoding.oneLevel(8, 16, FloatEncoding.F32, IntegerEncoding.Offset.MINIMUM),
                new IntegerEncoding(4, 32, FloatEncoding.F16, 6, IntegerEncoding.Offset.MINIMUM, List.of()),
                new TwoOfFour(IntegerEncoding.symmetric(8, 32)),
                new TwoOfFour(FloatEncoding.F16));
        return Target.all().flatMap(target -> encodings.stream().map(encoding -> Arguments.of(target, encoding)));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void extremeCodesAndInputsDoNotOverflow(Target target, Encoding encoding) {
        try (Device device = target.open(1)) {
            KnownMatrix matrix = KnownMatrix.random(memory, encoding, 4, 288, true, random);
            float[][] input = new float[35][288];
            for (int token = 0; token < input.length; token++) {
                Arrays.fill(input[token], token % 2 == 0 ? 3 : -3);
            }
            assertProduct(matrix, input, multiply(device, matrix, input, 2), 0);
        }
    }

    @ParameterizedTest
    @MethodSource("cases")
    void anyInputIsWithinItsRoundingAndIndependentOfCompany(Target target, Encoding encoding) {
        try (Device one = target.open(1);
                Device three = target.open(3)) {
            KnownMatrix matrix = KnownMatrix.random(memory, encoding, 50, 300, false, random);
            float[][] input = Rows.gaussian(20, 300, random);
            float[][] together = multiply(three, matrix, input, 9);
            assertProduct(matrix, input, together, target.roundsPrompts(encoding) ? input.length : 9);
            for (int token : new int[] {0, 8, 9, 19}) {
                assertThat(multiply(one, matrix, new float[][] {input[token]}, token < 9 ? 1 : 0)[0])
                        .containsExactly(together[token]);
            }
        }
    }

    /** The C kernels for AVX-512 decode a panel only for 32 tokens or more, and for 512 columns at a time. */
    @ParameterizedTest
    @MethodSource("cases")
    void aLongPromptGivesTheBitsOfItsTokensAlone(Target target, Encoding encoding) {
        try (Device device = target.open(1)) {
            KnownMatrix matrix = KnownMatrix.random(memory, encoding, 17, 520, false, random);
            float[][] input = eightBitRows(37, 520);
            float[][] together = multiply(device, matrix, input, 0);
            assertProduct(matrix, input, together, 0);
            for (int token : new int[] {7, 33, 36}) {
                assertThat(multiply(device, matrix, new float[][] {input[token]}, 0)[0])
                        .containsExactly(together[token]);
            }
        }
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aNanInTheInputReachesTheOutput(Target target, Encoding encoding) {
        try (Device device = target.open(1)) {
            float[][] input = Rows.gaussian(2, 40, random);
            Arrays.fill(input[0], 36, 40, Float.NaN);
            Arrays.fill(input[1], 36, 40, Float.NaN);
            float[][] output = multiply(device, KnownMatrix.random(memory, encoding, 1, 40, false, random), input, 1);
            assertThat(output[0][0]).isNaN();
            assertThat(output[1][0]).isNaN();
        }
    }

    @ParameterizedTest
    @MethodSource("dev.pleat.kernels.conformance.Target#all")
    void oneDispatchAddsBiasesAndAccumulatesOverMoreTokensThanATaskTakes(Target target) {
        try (Device device = target.open(2)) {
            KnownMatrix first = KnownMatrix.random(memory, IntegerEncoding.symmetric(4, 32), 20, 40, false, random);
            KnownMatrix second = KnownMatrix.random(memory, FloatEncoding.BF16, 37, 40, false, random);
            float[][] input = eightBitRows(600, 40);
            float[] bias = Rows.gaussian(1, 20, random)[0];
            float[][] before = Rows.gaussian(600, 37, random);
            Buffer shared = Rows.write(device, input, 290);
            Buffer biased = device.newBuffer();
            Buffer accumulated = Rows.write(device, before, 290);
            device.multiply(new Product[] {
                new Product(shared, first.packed(), bias, biased, false),
                new Product(shared, second.packed(), null, accumulated, true)
            });
            float[][] plainFirst = multiply(device, first, input, 290);
            float[][] plainSecond = multiply(device, second, input, 290);
            assertProduct(first, input, plainFirst, 0);
            assertProduct(second, input, plainSecond, 0);
            for (int token = 0; token < 600; token++) {
                for (int row = 0; row < 37; row++) {
                    plainSecond[token][row] += before[token][row];
                }
                for (int row = 0; row < 20; row++) {
                    plainFirst[token][row] += bias[row];
                }
            }
            assertThat(Rows.read(device, biased)).isDeepEqualTo(plainFirst);
            assertThat(Rows.read(device, accumulated)).isDeepEqualTo(plainSecond);
        }
    }

    /** Values that rounding to 8 bits, 32 or 64 at a time, leaves as they are. */
    private float[][] eightBitRows(int rows, int columns) {
        float[][] values = new float[rows][columns];
        for (float[] row : values) {
            float scale = 0;
            for (int start = 0; start < columns; start += 32) {
                scale = start % 64 == 0 ? Math.scalb(1f, -random.nextInt(4) - 4) : scale;
                int count = Math.min(32, columns - start);
                for (int i = 0; i < count; i++) {
                    row[start + i] = scale * random.nextInt(-127, 128);
                }
                row[start + random.nextInt(count)] = scale * 127;
            }
        }
        return values;
    }

    private static float[][] multiply(Device device, KnownMatrix matrix, float[][] input, int generatedRows) {
        Buffer output = device.newBuffer();
        device.multiply(new Product[] {
            new Product(Rows.write(device, input, generatedRows), matrix.packed(), null, output, false)
        });
        return Rows.read(device, output);
    }

    /**
     * Sums cancel, so float error is bounded by a share of the largest weight times Σ|x|. The first {@code rounded}
     * tokens may also have had each value moved by half a step of 8 bits.
     */
    private static void assertProduct(KnownMatrix matrix, float[][] input, float[][] output, int rounded) {
        for (int token = 0; token < input.length; token++) {
            float[] x = input[token];
            double largestInput = IntStream.range(0, x.length)
                    .mapToDouble(k -> Math.abs(x[k]))
                    .max()
                    .orElseThrow();
            for (int row = 0; row < matrix.values().length; row++) {
                double[] weights = matrix.values()[row];
                double largest = Math.max(
                        1e-3, Arrays.stream(weights).map(Math::abs).max().orElseThrow());
                double expected = 0;
                double bound = 0;
                for (int k = 0; k < x.length; k++) {
                    expected += weights[k] * x[k];
                    bound += 4e-6 * largest * Math.abs(x[k]);
                    bound += token < rounded ? Math.abs(weights[k]) * largestInput / 254 : 0;
                }
                if (!(Math.abs(output[token][row] - expected) <= bound)) {
                    assertThat((double) output[token][row])
                            .as("%s, token %d, row %d", matrix.packed(), token, row)
                            .isCloseTo(expected, within(bound));
                }
            }
        }
    }
}
