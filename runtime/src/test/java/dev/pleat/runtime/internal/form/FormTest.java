package dev.pleat.runtime.internal.form;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.internal.form.RandomForms.Known;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Properties of random trees of forms, over one to three maps of one input. A failure names its seed. */
@Tag("every-width")
class FormTest {
    private static final int SEEDS = 150;
    private static final int GENERATED = 2;
    private static final int TOKENS = 7;

    /** How many of the estimated deviations, each already the largest that one rounding can be, an error may reach. */
    private static final int DEVIATIONS = 5;

    private final Memory memory = Platform.current().openMemory();

    @AfterEach
    void free() {
        memory.close();
    }

    private record Case(List<Known> known, List<Linear> linears, float[][] input) {}

    private Case randomCase(int seed) {
        Random random = new Random(seed * 0x9E37_79B9_7F4A_7C15L);
        RandomForms forms = new RandomForms(memory, random);
        int inputs = forms.width();
        List<Known> known = Stream.generate(() -> forms.form(forms.width(), inputs, random.nextInt(4)))
                .limit(random.nextInt(1, 4))
                .toList();
        return new Case(
                known,
                known.stream()
                        .map(each -> new Linear(
                                each.form(),
                                random.nextBoolean()
                                        ? forms.gaussian(each.form().outputs())
                                        : null))
                        .toList(),
                Stream.generate(() -> forms.gaussian(inputs)).limit(TOKENS).toArray(float[][]::new));
    }

    @Test
    void theSeedsReachEveryEncodingAndEveryFormInEveryPlace() {
        Set<Encoding> encodings = new HashSet<>();
        Set<String> places = new TreeSet<>();
        for (int seed = 0; seed < SEEDS; seed++) {
            for (Linear linear : randomCase(seed).linears()) {
                linear.form().matrices().forEach(matrix -> encodings.add(matrix.encoding()));
                notePlaces(linear.form(), "alone", places);
            }
        }
        assertThat(encodings).containsAll(RandomForms.ENCODINGS);
        assertThat(places)
                .as("eight forms, alone and first or later in a chain or a sum")
                .hasSize(8 * 5);
    }

    private static void notePlaces(Form form, String place, Set<String> places) {
        String kind = form.getClass().getSimpleName();
        places.add(kind + " " + place);
        for (int i = 0; i < form.parts().size(); i++) {
            notePlaces(form.parts().get(i), (i == 0 ? "first in " : "later in ") + kind, places);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void everyNestingEqualsItsDenseExpansion(Backend backend) {
        try (Device device = Devices.open(backend, 2)) {
            Bench bench = new Bench(device);
            for (int seed = 0; seed < SEEDS; seed++) {
                Case sample = randomCase(seed);
                float[][][] outputs = bench.run(bench.plan(sample.linears()), sample.input(), GENERATED);
                for (int map = 0; map < outputs.length; map++) {
                    for (int token = 0; token < TOKENS; token++) {
                        assertExpansion(seed, sample, map, token, outputs[map][token]);
                    }
                }
            }
        }
    }

    private static void assertExpansion(int seed, Case sample, int map, int token, float[] actual) {
        Known known = sample.known().get(map);
        float[] bias = sample.linears().get(map).bias();
        double[] input = IntStream.range(0, known.form().inputs())
                .mapToDouble(k -> sample.input()[token][k])
                .toArray();
        double[] product = RandomForms.times(known.dense(), input);
        double[] variance = known.noise().after(input, new double[input.length], token < GENERATED);
        assertThat(actual).hasSameSizeAs(product);
        for (int row = 0; row < product.length; row++) {
            double term = bias == null ? 0 : bias[row];
            double bound = DEVIATIONS * Math.sqrt(variance[row]) + 1e-6 * Math.abs(term);
            if (!(Math.abs(actual[row] - product[row] - term) <= bound)) {
                assertThat((double) actual[row])
                        .as("seed %d, token %d, row %d of %s", seed, token, row, known.form())
                        .isCloseTo(product[row] + term, within(bound));
            }
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void aResultDoesNotDependOnTheBatchTheThreadsOrTheOtherMaps(Backend backend) {
        try (Device one = Devices.open(backend, 1);
                Device three = Devices.open(backend, 3)) {
            Bench alone = new Bench(one);
            Bench together = new Bench(three);
            for (int seed = 0; seed < SEEDS; seed++) {
                Case sample = randomCase(seed);
                float[][][] expected = together.run(together.plan(sample.linears()), sample.input(), GENERATED);
                int map = seed % expected.length;
                Projection projection = alone.plan(List.of(sample.linears().get(map)));
                for (int token : new int[] {GENERATED - 1, TOKENS - 1}) {
                    float[][] row = {sample.input()[token]};
                    assertThat(alone.run(projection, row, token < GENERATED ? 1 : 0)[0][0])
                            .as("seed %d, token %d", seed, token)
                            .containsExactly(expected[map][token]);
                }
            }
        }
    }

    /** Runs projections over buffers that earlier ones have dirtied, as a model does. */
    private static final class Bench {
        private final Device device;
        private final Buffer input;
        private final Map<Integer, Buffer> scratch = new HashMap<>();

        Bench(Device device) {
            this.device = device;
            input = device.newBuffer();
        }

        Projection plan(List<Linear> linears) {
            return new Projection(input, linears, slot -> scratch.computeIfAbsent(slot, unused -> device.newBuffer()));
        }

        /** The values of each map, for each token. */
        float[][][] run(Projection projection, float[][] rows, int generated) {
            input.reshape(rows.length, generated, rows[0].length);
            for (int row = 0; row < rows.length; row++) {
                device.write(rows[row], input, row);
            }
            return Arrays.stream(projection.run(device)).map(this::read).toArray(float[][][]::new);
        }

        private float[][] read(Buffer buffer) {
            float[][] rows = new float[buffer.rows()][buffer.width()];
            for (int row = 0; row < rows.length; row++) {
                device.read(buffer, row, rows[row]);
            }
            return rows;
        }
    }
}
