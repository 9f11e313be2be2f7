package dev.pleat.compress.internal.tensor;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.network.DesignChoice;
import dev.pleat.compress.internal.network.Stages;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Program;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The checks of the papers' cards. A rebuilt tensor here is the paper's formula, summed term by term. */
class DesignsTest {
    private static final Kernel KERNEL = new Kernel(8, 4, 6, 6, true);

    private final Memory memory = Platform.current().openMemory();
    private final Packer packer = new Packer(memory, FloatEncoding.F32);
    private final Random random = new Random(8);

    @AfterEach
    void close() {
        memory.close();
    }

    private Grid gaussian(int... shape) {
        return Grid.of(Matrix.of(1, Shapes.sizeOf(shape), (_, _) -> random.nextGaussian()), shape);
    }

    private static double squaredError(float[] first, float[] second) {
        return IntStream.range(0, first.length)
                .mapToDouble(i -> Math.pow(first[i] - second[i], 2))
                .sum();
    }

    /** Runs stages as a convolution of 9 by 11 images with strides 2 and 1, uneven padding, and a dilation of 2 across. */
    private void checkConvolution(List<Stage> stages, Grid weights) {
        int[] shape = weights.shape();
        float[] bias = gaussian(shape[0]).values();
        Node layer = Node.of(Node.CONV, "y", "x")
                .with("kernel_shape", new int[] {shape[1], shape[2]})
                .with("strides", new int[] {2, 1})
                .with("dilations", new int[] {1, 2})
                .with("pads", new int[] {1, 2, 2, 1});
        Grid input = gaussian(1, shape[3], 9, 11);
        Tensor output = run(Stages.of(layer, stages, bias), Tensor.of(input.values(), input.shape()));
        int height = (12 - shape[1]) / 2 + 1;
        int width = 14 - 2 * (shape[2] - 1);
        assertThat(output.shape()).containsExactly(1, shape[0], height, width);
        for (int i = 0; i < output.size(); i++) {
            int filter = i / width / height;
            double sum = bias[filter];
            for (int k = 0; k < shape[1] * shape[2] * shape[3]; k++) {
                int y = i / width % height * 2 + k / shape[3] / shape[2] - 1;
                int x = i % width + k / shape[3] % shape[2] * 2 - 2;
                sum += y < 0 || y >= 9 || x < 0 || x >= 11
                        ? 0
                        : weights.values()[filter * shape[1] * shape[2] * shape[3] + k]
                                * input.values()[(k % shape[3] * 9 + y) * 11 + x];
            }
            assertThat(output.get(i)).isCloseTo(sum, within(1e-3));
        }
    }

    private static Tensor run(List<Node> nodes, Tensor input) {
        try (Machine machine = new Machine(Devices.open(Backend.AUTO, 1), Map.of())) {
            return machine.run(
                            new Program(new Graph(
                                    List.of(), List.of(new TensorSpec("y", Tensor.Type.FLOAT, null)), nodes, Map.of())),
                            Map.of("x", input))
                    .get("y");
        }
    }

    private void checkMatrix(List<Stage> stages, Grid weights) {
        assertThat(Packer.expand(Stage.joined(stages)).values()).containsExactly(weights.values(), within(1e-3f));
    }

    private static Kronecker kronecker(int[] ranks, int[]... sizes) {
        return new Kronecker(List.of(sizes), ranks);
    }

    @Test
    void atFullRankTheStagesAreTheDenseConvolution() {
        Grid weights = gaussian(KERNEL.shape());
        for (Design design : List.of(
                Separable.of(KERNEL, 24),
                Tucker.convolution(KERNEL, 8, 6),
                TensorTrain.convolution(KERNEL, 24),
                kronecker(new int[] {24}, new int[] {2, 2, 3, 2}, new int[] {4, 2, 2, 3})
                        .design(),
                kronecker(new int[] {8, 12}, new int[] {2, 2, 1, 2}, new int[] {2, 1, 2, 3}, new int[] {2, 2, 3, 1})
                        .design())) {
            checkConvolution(design.stages(weights, packer), weights);
        }
        Kernel pointwise = Kernel.ofMatrix(8, 6);
        Grid matrix = gaussian(pointwise.shape());
        checkConvolution(Separable.of(pointwise, 6).stages(matrix, packer), matrix);
    }

    @Test
    void atFullRankTheFactorsAreTheDenseMatrix() {
        int[] rows = {4, 3, 2};
        int[] columns = {2, 5, 3};
        Grid weights = gaussian(24, 1, 1, 30);
        for (Design design : List.of(
                TensorTrain.matrix(rows, columns, 8),
                TensorTrain.split(rows, columns, 24, false),
                TensorTrain.split(rows, columns, 24, true),
                Tucker.matrix(rows, columns, new int[] {4, 3, 2, 2, 5, 3}),
                kronecker(new int[] {8, 6}, new int[] {4, 1, 1, 2}, new int[] {3, 1, 1, 5}, new int[] {2, 1, 1, 3})
                        .design())) {
            checkMatrix(design.stages(weights, packer), weights);
        }
    }

    private static Grid outerProducts(List<Grid> factors, int... shape) {
        int rank = factors.getFirst().shape()[1];
        return Grid.of(
                Matrix.of(
                        1,
                        Shapes.sizeOf(shape),
                        (_, i) -> IntStream.range(0, rank)
                                .mapToDouble(r -> {
                                    double product = 1;
                                    for (int axis = factors.size() - 1, rest = i;
                                            axis >= 0;
                                            rest /= factors.get(axis--).shape()[0]) {
                                        product *= factors.get(axis)
                                                .values()[
                                                rest % factors.get(axis).shape()[0] * rank + r];
                                    }
                                    return product;
                                })
                                .sum()),
                shape);
    }

    @Test
    void cpStagesAreTheRebuiltTensorWhichLeastSquaresFinds() {
        Design convolution = Cp.convolution(KERNEL, 3, 200, 0);
        List<Grid> factors = convolution.shapes().stream().map(this::gaussian).toList();
        Grid weights = outerProducts(factors, KERNEL.shape());
        checkConvolution(convolution.assembly().apply(factors, packer), weights);
        assertThat(squaredError(
                        outerProducts(convolution.fit().apply(weights), KERNEL.shape())
                                .values(),
                        weights.values()))
                .isLessThan(1e-4);
        Design matrix = Cp.matrix(new int[] {4, 3, 2}, new int[] {2, 5, 3}, 5, 1, 0);
        factors = matrix.shapes().stream().map(this::gaussian).toList();
        checkMatrix(matrix.assembly().apply(factors, packer), outerProducts(factors, 24, 30));
    }

    @Test
    void cpsGradientMatchesFiniteDifferences() {
        Grid weights = gaussian(KERNEL.shape());
        List<Grid> factors = Arrays.stream(KERNEL.shape())
                .mapToObj(size -> gaussian(size, 2))
                .toList();
        Cp cp = new Cp(weights, factors.stream().map(factor -> factor.matrix(1)).toList());
        for (int axis = 0; axis < 4; axis++) {
            float[] values = factors.get(axis).values();
            for (int i = 0; i < values.length; i++) {
                float value = values[i];
                values[i] = value + 0.5f;
                double above =
                        squaredError(outerProducts(factors, KERNEL.shape()).values(), weights.values()) / 2;
                values[i] = value - 0.5f;
                double below =
                        squaredError(outerProducts(factors, KERNEL.shape()).values(), weights.values()) / 2;
                values[i] = value;
                assertThat((double) cp.gradient(axis).values()[i]).isCloseTo(above - below, within(0.01));
            }
        }
    }

    @Test
    void theSquaredErrorIsWhatWasDiscarded() {
        Grid weights = gaussian(KERNEL.shape());
        Matrix arranged = Matrix.of(24, 48, (i, j) -> weights.values()[((j / 6 * 4 + i % 4) * 6 + j % 6) * 6 + i / 4]);
        List<Grid> halves = Separable.of(KERNEL, 5).fit().apply(weights);
        assertThat(squaredError(
                        halves.get(1).matrix(2).times(halves.get(0).matrix(1)).values(),
                        weights.permuted(0, 2, 1, 3).values()))
                .isCloseTo(
                        Arrays.stream(Svd.of(arranged).values())
                                .skip(5)
                                .map(value -> value * value)
                                .sum(),
                        withinPercentage(0.01));

        Grid matrix = gaussian(8, 1, 1, 27);
        int[] size = {2, 1, 1, 3};
        Svd first = Svd.of(Matrix.of(6, 36, (i, j) -> matrix.values()[(i / 3 * 4 + j / 9) * 27 + i % 3 * 9 + j % 9]));
        double discarded = Arrays.stream(first.values())
                .skip(3)
                .map(value -> value * value)
                .sum();
        for (int r = 0; r < 3; r++) {
            float[] rest = first.right().scaleRows(first.values()).row(r);
            discarded += Arrays.stream(Svd.of(Matrix.of(
                                    6, 6, (i, j) -> rest[(i / 3 * 2 + j / 3) * 9 + i % 3 * 3 + j % 3]))
                            .values())
                    .skip(2)
                    .map(value -> value * value)
                    .sum();
        }
        Form form = Stage.joined(
                kronecker(new int[] {3, 2}, size, size, size).design().stages(matrix, packer));
        assertThat(squaredError(Packer.expand(form).values(), matrix.values()))
                .isCloseTo(discarded, withinPercentage(0.01));
    }

    private long multiplies(Design design) {
        return design.blank(packer).stream()
                .mapToLong(stage -> stage.form().multiplies())
                .sum();
    }

    @Test
    void sekronAndLrdktCountAsTheirCardsDo() {
        int[] two = {2, 1, 1, 2};
        int[] four = {4, 1, 1, 4};
        assertThat(kronecker(new int[] {1, 1, 1}, two, two, two, two).design().parameters())
                .isEqualTo(16);
        assertThat(kronecker(new int[] {1}, four, four).design().parameters()).isEqualTo(32);
        assertThat(multiplies(kronecker(new int[] {5}, new int[] {2, 1, 3, 4}, new int[] {6, 3, 1, 7})
                        .design()))
                .isEqualTo(5 * 12 * 4 * 3 + 5 * 6 * 28 * 3);
        Design separable = Separable.of(new Kernel(16, 5, 5, 16, true), 16);
        assertThat(separable.parameters()).isEqualTo(5 * 16 * 32);
        assertThat(25.0 * 16 * 16 / multiplies(separable)).isEqualTo(5 / 2.0);
    }

    /** The GRU's two matrices, with three gates stacked, and its biases. */
    private static long gru(Function<int[], Design> design, ToLongFunction<Design> figure) {
        return Stream.of(new int[] {4, 4, 4, 4}, new int[] {8, 4, 4, 4})
                .map(design)
                .mapToLong(figure)
                .sum();
    }

    @Test
    void theTensorizedGruCountsAsItsCardDoes() {
        int[] gates = {8, 4, 4, 12};
        assertThat(IntStream.of(3, 5, 7, 9, 11)
                        .mapToLong(rank ->
                                1536 + gru(inputs -> TensorTrain.matrix(gates, inputs, rank), Design::parameters)))
                .containsExactly(2688L, 4096L, 6016L, 8448L, 11392L);
        assertThat(IntStream.of(3, 11)
                        .mapToLong(rank -> gru(inputs -> TensorTrain.matrix(gates, inputs, rank), this::multiplies)))
                .containsExactly(129_024L, 1_193_984L);
        assertThat(1536 + gru(inputs -> Cp.matrix(gates, inputs, 80, 1, 0), Design::parameters))
                .isEqualTo(8896);
        assertThat(1536
                        + gru(
                                inputs -> Tucker.matrix(gates, inputs, new int[] {2, 2, 2, 2, 2, 2, 2, 2}),
                                Design::parameters))
                .isEqualTo(2232);
    }

    @Test
    void comerasLayerCountsAsItsCardDoesAndItsGatesFold() {
        int[] rows = {8, 8, 12};
        int[] columns = {12, 8, 8};
        assertThat(TensorTrain.split(rows, columns, 30, false).parameters()).isEqualTo(20_448);
        assertThat(multiplies(TensorTrain.split(rows, columns, 30, true))).isEqualTo(46_080);
        List<Grid> cores = List.of(gaussian(1, 3, 4), gaussian(4, 2, 2), gaussian(2, 5, 1));
        double[] first = {0.5, 0, -2, 0};
        double[] second = {3, 1};
        List<Grid> folded = TensorTrain.folded(cores, List.of(first, second));
        assertThat(folded.get(1).shape()).containsExactly(2, 2, 2);
        Matrix gated = Matrix.of(
                1,
                30,
                (_, i) -> IntStream.range(0, 8)
                        .mapToDouble(r -> cores.get(0).values()[i / 10 * 4 + r / 2]
                                * first[r / 2]
                                * cores.get(1).values()[(r / 2 * 2 + i / 5 % 2) * 2 + r % 2]
                                * second[r % 2]
                                * cores.get(2).values()[r % 2 * 5 + i % 5])
                        .sum());
        assertThat(TensorTrain.merge(folded).values()).containsExactly(gated.values(), within(1e-5f));
    }

    @Test
    void tdpfedsRanksFollowFromItsRatios() {
        BiFunction<Double, Design, Long> rank = (weights, perRank) -> Math.round(weights / perRank.parameters());
        Design full = Separable.of(Kernel.ofMatrix(100, 784), 1);
        Design convolution = Cp.convolution(new Kernel(256, 3, 3, 256, true), 1, 1, 0);
        assertThat(List.of(
                        rank.apply(78_400 / 1.5, full),
                        rank.apply(78_400 / 2.0, full),
                        rank.apply(589_824 / 1.5, convolution),
                        rank.apply(589_824 / 2.0, convolution)))
                .containsExactly(59L, 44L, 759L, 569L);
    }

    @Test
    void ttRecsTableCountsAsItsCardDoesAndAFullRankHoldsATable() {
        TensorTrain.Embeddings paper = new TensorTrain.Embeddings(new int[] {200, 220, 250}, new int[] {2, 2, 4});
        assertThat(IntStream.of(16, 32, 64).mapToLong(paper::parameters))
                .containsExactly(135_040L, 495_360L, 1_891_840L);
        Matrix table = gaussian(101, 12).matrix(1);
        TensorTrain.Embeddings train = TensorTrain.Embeddings.of(101, 12, 3);
        Packed.Values reader = train.fit(table, DesignChoice.largest(rank -> train.parameters(rank) < Long.MAX_VALUE))
                .reader();
        float[] row = new float[12];
        for (int i = 0; i < table.rows(); i++) {
            reader.read(i, row);
            assertThat(row).containsExactly(table.row(i), within(1e-4f));
        }
    }
}
