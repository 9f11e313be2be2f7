package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Streams;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** KromHC's operations, beside the paper's formula with its Kronecker product written out. */
class StreamsTest {
    private static final int WIDTH = 37;

    @ParameterizedTest
    @MethodSource("dev.pleat.kernels.conformance.Target#all")
    void streamsAreReadMixedAndWrittenAsTheFormulaSays(Target target) {
        Random random = new Random(1);
        try (Device device = target.open(2)) {
            for (int[] factors : new int[][] {{2}, {2, 2}, {3, 2}, {2, 4, 2}}) {
                Streams streams = new Streams(factors);
                int count = streams.count();
                float[][] logits = Rows.gaussian(3, streams.logits(), random);
                logits[2][2 * count] = 200;
                float[][] before = Rows.gaussian(3, count * WIDTH, random);
                float[][] updates = Rows.gaussian(3, WIDTH, random);
                Buffer state = Rows.write(device, before, 1);
                Buffer weights = device.newBuffer();
                Buffer blend = device.newBuffer();
                device.weighStreams(Rows.write(device, logits, 1), streams, weights);
                device.readStreams(state, streams, weights, blend);
                device.writeStreams(Rows.write(device, updates, 1), streams, weights, state);

                for (int token = 0; token < 3; token++) {
                    float[] read = new float[WIDTH];
                    float[] written = new float[count * WIDTH];
                    double[][] mixing = mixing(factors, logits[token], 2 * count);
                    for (int i = 0; i < written.length; i++) {
                        read[i % WIDTH] += (float) (sigmoid(logits[token][i / WIDTH]) * before[token][i]);
                        double sum = 2 * sigmoid(logits[token][count + i / WIDTH]) * updates[token][i % WIDTH];
                        for (int from = 0; from < count; from++) {
                            sum += mixing[i / WIDTH][from] * before[token][from * WIDTH + i % WIDTH];
                        }
                        written[i] = (float) sum;
                    }
                    assertThat(Rows.read(device, blend)[token]).containsExactly(read, within(1e-5f));
                    assertThat(Rows.read(device, state)[token]).containsExactly(written, within(1e-5f));
                }
            }
        }
    }

    @Test
    void tooManyStreamsAreRefused() {
        for (int[] factors : new int[][] {{}, {1}, {5}, {4, 4, 4}}) {
            assertThatThrownBy(() -> new Streams(factors))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining(Arrays.toString(factors));
        }
    }

    private static double sigmoid(double x) {
        return 1 / (1 + Math.exp(-x));
    }

    private static double[][] mixing(int[] factors, float[] logits, int at) {
        double[][] product = {{1}};
        for (int size : factors) {
            List<String> permutations = permutations(size);
            double[][] blend = new double[size][size];
            double total = 0;
            for (String permutation : permutations) {
                total += Math.exp(logits[at]);
                for (int row = 0; row < size; row++) {
                    blend[row][permutation.charAt(row) - '0'] += Math.exp(logits[at]);
                }
                at++;
            }
            double[][] larger = new double[product.length * size][product.length * size];
            for (int i = 0; i < larger.length; i++) {
                for (int j = 0; j < larger.length; j++) {
                    larger[i][j] = product[i / size][j / size] * blend[i % size][j % size] / total;
                }
            }
            product = larger;
        }
        return product;
    }

    /** The numbers of so many digits, in that base, in which no digit repeats. */
    private static List<String> permutations(int size) {
        int first = (int) Math.pow(size, size);
        return IntStream.range(first, 2 * first)
                .mapToObj(number -> Integer.toString(number, size).substring(1))
                .filter(digits -> digits.chars().distinct().count() == size)
                .toList();
    }
}
