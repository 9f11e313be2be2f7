package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("every-width")
@ParameterizedClass
@MethodSource("dev.pleat.kernels.conformance.Target#all")
class RowOperationsTest {
    private final Random random = new Random(3);

    @Parameter
    Target target;

    private Device device;

    @BeforeEach
    void open() {
        device = target.open(2);
    }

    @AfterEach
    void close() {
        if (device != null) {
            device.close();
        }
    }

    @ParameterizedTest
    @CsvSource({"1, false", "3, true", "16, false", "17, true", "100, false", "576, true"})
    void normalizesEachRun(int width, boolean centred) {
        float[][] input = Rows.gaussian(19, 2 * width, random);
        float[][] weights = Rows.gaussian(2, width, random);
        Buffer buffer = Rows.write(device, input, 0);
        device.normalize(buffer, new Norm(weights[0], centred ? weights[1] : null, 0.01f, centred), buffer);
        float[][] output = Rows.read(device, buffer);
        for (int row = 0; row < input.length; row++) {
            for (int start : new int[] {0, width}) {
                float[] values = input[row];
                double[] run = IntStream.range(start, start + width)
                        .mapToDouble(i -> values[i])
                        .toArray();
                double mean = centred ? Arrays.stream(run).average().orElseThrow() : 0;
                double variance = Arrays.stream(run)
                        .map(x -> (x - mean) * (x - mean))
                        .average()
                        .orElseThrow();
                for (int i = 0; i < width; i++) {
                    double expected = (run[i] - mean) / Math.sqrt(variance + 0.01) * weights[0][i]
                            + (centred ? weights[1][i] : 0);
                    assertThat((double) output[row][start + i]).isCloseTo(expected, within(1e-5));
                }
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"2, 1", "64, 32", "80, 20", "96, 48", "38, 19"})
    void turnsTheLeadingPairsOfEachHead(int headWidth, int pairs) {
        float[][] input = Rows.gaussian(3, 2 * headWidth, random);
        float[][] angles = Rows.gaussian(3, 2 * pairs, random);
        Buffer buffer = Rows.write(device, input, 0);
        device.rotate(buffer, headWidth, Rows.write(device, angles, 0));
        for (int row = 0; row < 3; row++) {
            float[] expected = input[row].clone();
            for (int head : new int[] {0, headWidth}) {
                for (int i = 0; i < pairs; i++) {
                    double real = input[row][head + i];
                    double imaginary = input[row][head + pairs + i];
                    expected[head + i] = (float) (real * angles[row][i] - imaginary * angles[row][pairs + i]);
                    expected[head + pairs + i] = (float) (real * angles[row][pairs + i] + imaginary * angles[row][i]);
                }
            }
            assertThat(Rows.read(device, buffer)[row]).containsExactly(expected, within(2e-6f));
        }
    }

    @ParameterizedTest
    @EnumSource
    void activatesAndGatesOverTheWholeRange(Activation activation) {
        float[][] input = Rows.gaussian(1, 203, random);
        float[] edges = {0, 1e-20f, -1e-20f, 5, -5, 12, -12, 49, -51, 61, -61, 100, -100, 1e4f, -1e4f, 1e9f, -1e9f};
        System.arraycopy(edges, 0, input[0], 0, edges.length);
        float[][] factors = Rows.gaussian(1, 203, random);
        Buffer plain = Rows.write(device, input, 0);
        Buffer gated = Rows.write(device, input, 0);
        device.activate(plain, activation, null);
        device.activate(gated, activation, Rows.write(device, factors, 0));
        float[] values = Rows.read(device, plain)[0];
        float[] products = Rows.read(device, gated)[0];
        for (int i = 0; i < values.length; i++) {
            double expected = formula(activation, input[0][i]);
            assertThat((double) values[i])
                    .as("at %s", input[0][i])
                    .isCloseTo(expected, within(1e-6 * (1 + Math.abs(expected))));
            assertThat(products[i]).isEqualTo(values[i] * factors[0][i]);
        }
    }

    private static double formula(Activation activation, double x) {
        return switch (activation) {
            case SILU -> x / (1 + Math.exp(-x));
            case GELU -> x * normalDistribution(x);
            case GELU_TANH -> x / 2 * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (x + 0.044715 * x * x * x)));
            case RELU -> Math.max(0, x);
        };
    }

    /** Integrates the density by the midpoint rule. */
    private static double normalDistribution(double x) {
        double step = Math.clamp(x, -9, 9) / 20_000;
        double area = 0;
        for (int i = 0; i < 20_000; i++) {
            area += Math.exp(-Math.pow((i + 0.5) * step, 2) / 2) * step;
        }
        return Math.abs(x) > 9 ? (x > 0 ? 1 : 0) : 0.5 + area / Math.sqrt(2 * Math.PI);
    }

    @ParameterizedTest
    @CsvSource({"3, 1", "6, 2", "24, 8", "16, 16", "576, 64", "1024, 1024"})
    void hadamardEqualsSylvestersMatrix(int width, int block) {
        float[][] input = Rows.gaussian(2, width, random);
        Buffer output = device.newBuffer();
        device.hadamard(Rows.write(device, input, 1), block, output);
        float[] expected = new float[width];
        for (int i = 0; i < width; i++) {
            double sum = 0;
            for (int k = 0; k < block; k++) {
                sum += (Integer.bitCount(i % block & k) % 2 == 0 ? 1 : -1) * input[1][i / block * block + k];
            }
            expected[i] = (float) (sum / Math.sqrt(block));
        }
        assertThat(Rows.read(device, output)[1]).containsExactly(expected, within(3e-6f));
    }

    @Test
    void roundsActivationsToEachKindOfLevels() {
        assertThat(round(ActivationRounding.dynamic(4, 3), 7.5f, -7.5f, 2.4f, 0, 0, 0, -1.5f, 0.29f))
                .containsExactly(new float[] {7, -8, 2, 0, 0, 0, -1.6f, 0.2f}, within(1e-6f));
        assertThat(round(new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 2, 9, 0, 0), -1, 2, 0.4f, 0.6f))
                .containsExactly(-1, 2, 0, 1);
        assertThat(round(
                        new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 9, 0.5f, 100), -200, 200, 0.7f))
                .containsExactly(-114, 13.5f, 0.5f);
        assertThat(round(new ActivationRounding(ActivationRounding.Levels.FLOAT8, 8, 9, 0, 0), 896, -34, 38, 0.005f))
                .containsExactly(896, -32, 40, 0x1p-8f);
    }

    /** On a GPU each run is a work-group, and work-groups that run at once must not share their sums. */
    @Test
    void eachOfManyRunsKeepsItsOwnScale() {
        int runs = target == Target.OPENCL ? 1 << 16 : 64;
        float[] values = new float[2 * runs];
        for (int run = 0; run < runs; run++) {
            values[2 * run] = Math.scalb(3f, run % 23);
            values[2 * run + 1] = -Math.scalb(1f, run % 23);
        }
        Buffer input = Rows.write(device, new float[][] {values}, 0);
        Buffer output = device.newBuffer();
        // Four levels from -1 to 3 are 4/3 apart, and zero is the second.
        device.round(input, new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 2, 2, 0, 0), output);
        float[] rounded = Rows.read(device, output)[0];
        device.normalize(input, new Norm(new float[] {1, 1}, null, 0, true), output);
        float[] normal = Rows.read(device, output)[0];
        assertThat(IntStream.range(0, runs)
                        .filter(run -> Math.abs(Math.scalb(rounded[2 * run], -(run % 23)) - 8f / 3) > 1e-6)
                        .count())
                .as("runs rounded to another's levels")
                .isZero();
        assertThat(IntStream.range(0, runs)
                        .filter(run -> Math.abs(normal[2 * run] - 1) > 1e-6)
                        .count())
                .as("runs divided by another's deviation")
                .isZero();
    }

    private float[] round(ActivationRounding rounding, float... values) {
        Buffer output = device.newBuffer();
        device.round(Rows.write(device, new float[][] {values}, 0), rounding, output);
        return Rows.read(device, output)[0];
    }

    @Test
    void exponentiatesAndTotalsFromTheLargest() {
        if (target == Target.OPENCL) {
            return; // its softmax is inside the attention kernel
        }
        float[] values = Rows.gaussian(1, 64, random)[0];
        values[20] = Float.NEGATIVE_INFINITY;
        float[] before = values.clone();
        float[] totals = new float[17];
        RowKernels rows = target.kernels().rows();
        float top = rows.maximum(values, 16, 48);
        rows.exponentiate(values, 16, 48, top, totals, 1);
        assertThat((double) top)
                .isEqualTo(IntStream.range(16, 64)
                        .mapToDouble(i -> before[i])
                        .max()
                        .orElseThrow());
        for (int i = 16; i < 64; i++) {
            assertThat((double) values[i]).isCloseTo(Math.exp(before[i] - top), within(3e-7));
        }
        for (int lane = 0; lane < 16; lane++) {
            assertThat(totals[1 + lane]).isEqualTo(values[16 + lane] + values[32 + lane] + values[48 + lane]);
        }
    }

    @ParameterizedTest
    @CsvSource({"2", "32", "38"})
    void roundsToNormalHalvesAsTheJdkDoes(int count) {
        if (target == Target.OPENCL) {
            return; // it stores its cache by itself
        }
        float[] edges = {0x1p-14f, -0x1.fffffep-15f, 1 + 0x1p-11f, 1 + 0x3p-11f, -0f, 0x1.fffp0f, -65504};
        float[] values = Rows.gaussian(1, 1 + count, random)[0];
        System.arraycopy(edges, 0, values, 1, Math.min(count, edges.length));
        float[] halves = new float[3 + count];
        RowKernels rows = target.kernels().rows();
        assertThat(rows.toHalves(values, 1, count, halves, 3)).isEqualTo(count == 2 ? 0x1p-14f : 65504);
        for (int i = 0; i < count; i++) {
            assertThat(Float.floatToRawIntBits(halves[3 + i]))
                    .isEqualTo(Math.abs(values[1 + i]) < 0x1p-14f ? 0 : Float.floatToFloat16(values[1 + i]) & 0xFFFF);
        }
        values[count] = Float.NaN;
        assertThat(rows.toHalves(values, 1, count, halves, 3)).isNaN();
    }

    @Test
    void addsScalesAndSelectsRows() {
        float[][] first = Rows.gaussian(20, 37, random);
        float[][] second = Rows.gaussian(20, 37, random);
        Buffer sum = Rows.write(device, first, 0);
        device.add(sum, Rows.write(device, second, 0));
        device.scale(sum, 3);
        Buffer chosen = device.newBuffer();
        chosen.reshape(1, 0, 37);
        device.select(sum, new int[] {17}, chosen);
        for (int i = 0; i < 37; i++) {
            assertThat(Rows.read(device, chosen)[0][i]).isEqualTo((first[17][i] + second[17][i]) * 3);
        }
    }

    @Test
    void gathersRowsOfEveryEncoding() {
        try (Memory memory = Platform.current().openMemory()) {
            for (Encoding encoding : target.encodings()) {
                KnownMatrix table = KnownMatrix.random(memory, encoding, 20, 300, false, random);
                Buffer rows = device.newBuffer();
                rows.reshape(1, 0, 300);
                device.gather(table.packed(), new int[] {18}, rows);
                float[] row = Rows.read(device, rows)[0];
                for (int k = 0; k < 300; k++) {
                    double expected = table.values()[18][k];
                    assertThat((double) row[k]).isCloseTo(expected, within(2e-7 * (0.1 + Math.abs(expected))));
                }
            }
        }
    }
}
