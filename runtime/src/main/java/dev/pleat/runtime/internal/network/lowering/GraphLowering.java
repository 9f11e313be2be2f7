package dev.pleat.runtime.internal.network.lowering;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Program;
import dev.pleat.runtime.internal.network.ops.Operators;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Makes a graph as a file has it into one that holds its weights. It computes what depends on constants alone, folds batch
 * norms into convolutions and biases into products, and packs the weights.
 */
public final class GraphLowering {
    /** A graph as a file has it. The graphs in its nodes' attributes are of this kind too. */
    public record Source(
            List<TensorSpec> inputs, List<TensorSpec> outputs, List<Node> nodes, Map<String, Constant> constants) {}

    /** A larger constant that is made from small ones, such as a mask, is made in each run and not stored. */
    private static final int MOST_GROWTH = 1 << 16;

    private final WeightPacker packer;
    private final Machine machine;
    private final Map<String, Constant> constants;
    private final Map<String, Integer> uses = new HashMap<>();
    private final List<Node> nodes = new ArrayList<>();

    /** The place among the nodes of the one that makes each value. */
    private final Map<String, Integer> makers = new HashMap<>();

    private final Lowering lowering;

    private GraphLowering(WeightPacker packer, Machine machine, Map<String, Constant> outer) {
        this.packer = packer;
        this.machine = machine;
        constants = new HashMap<>(outer);
        lowering = new Lowering(packer, constants::get);
    }

    public static Graph apply(Source source, Map<String, Integer> opsets, WeightPacker packer) {
        try (Machine machine = new Machine(Devices.open(Backend.PORTABLE, 1), opsets)) {
            return new GraphLowering(packer, machine, Collections.emptyMap()).lower(source);
        }
    }

    private Graph lower(Source source) {
        constants.putAll(source.constants());
        source.inputs().forEach(input -> constants.remove(input.name()));
        count(source);
        each(source.nodes(), this::simplify);
        List<Node> simple = new ArrayList<>(nodes);
        nodes.clear();
        makers.clear();
        each(simple, this::pack);
        Graph graph = new Graph(source.inputs(), source.outputs(), nodes, Collections.emptyMap()).pruned();
        Map<String, Tensor> kept = new HashMap<>();
        graph.captures().stream()
                .filter(constants::containsKey)
                .forEach(name -> kept.put(name, constant(name).tensor()));
        return new Graph(graph.inputs(), graph.outputs(), graph.nodes(), kept);
    }

    private void count(Source source) {
        source.outputs().forEach(output -> uses.merge(output.name(), 1, Integer::sum));
        for (Node node : source.nodes()) {
            node.inputs().forEach(input -> uses.merge(input, 1, Integer::sum));
            node.all(Source.class).values().forEach(this::count);
        }
    }

    private void each(List<Node> given, Consumer<Node> work) {
        for (Node node : given) {
            try {
                work.accept(node);
            } catch (RuntimeException e) {
                throw node.blame(e, "be read");
            }
        }
    }

    private Constant constant(String name) {
        return Objects.requireNonNull(constants.get(name), name);
    }

    private void keep(Node node) {
        makers.put(node.output(0), nodes.size());
        nodes.add(node);
    }

    /** The node of this kind that makes a value which is used only once. */
    private @Nullable Node soleMaker(String name, String op) {
        Integer place = makers.get(name);
        return place != null && nodes.get(place).op().equals(op) && uses.getOrDefault(name, 0) == 1
                ? nodes.get(place)
                : null;
    }

    /** Puts a node in the place of the one that it has absorbed. */
    private void replace(Node absorbed, Node node) {
        int place = Objects.requireNonNull(makers.remove(absorbed.output(0)));
        nodes.set(place, node);
        makers.put(node.output(0), place);
    }

    private boolean knows(List<String> names) {
        return names.stream().allMatch(name -> name.isEmpty() || constants.containsKey(name));
    }

    private void simplify(Node node) {
        boolean folded = knows(node.inputs()) && Operators.folds(node) && fold(node);
        if (!folded && !(node.op().equals("BatchNormalization") && foldNorm(node))) {
            keep(node);
        }
    }

    /** What may stand between weights and their use makes a view, so that quantized ones stay so. */
    private boolean fold(Node node) {
        if (node.op().equals("Identity")) {
            constants.put(node.output(0), constant(node.input(0)));
        } else if (node.op().equals("DequantizeLinear")) {
            constants.put(
                    node.output(0),
                    Constant.dequantized(
                            node, constant(node.input(0)), constant(node.input(1)), constants.get(node.input(2))));
        } else if (node.op().equals("Transpose")
                && constant(node.input(0)).shape().length == 2
                && node.integers("perm", 2, 1)[0] == 1) {
            constants.put(node.output(0), constant(node.input(0)).transposed());
        } else if (Growth.of(node, this::constant)
                > MOST_GROWTH
                        + node.reads().stream()
                                .mapToDouble(name -> constant(name).size())
                                .sum()) {
            return false;
        } else {
            Map<String, Tensor> inputs = new HashMap<>();
            node.reads().forEach(name -> inputs.put(name, constant(name).tensor()));
            List<TensorSpec> outputs = node.outputs().stream()
                    .filter(name -> !name.isEmpty())
                    .map(name -> new TensorSpec(name, Tensor.Type.FLOAT, null))
                    .collect(Collectors.toList());
            Map<String, Tensor> results = machine.run(
                    new Program(new Graph(Collections.emptyList(), outputs, Collections.singletonList(node), inputs)),
                    Collections.emptyMap());
            long growth = results.values().stream().mapToLong(Tensor::size).sum()
                    - inputs.values().stream().mapToLong(Tensor::size).sum();
            if (growth > MOST_GROWTH && !inputs.isEmpty()) {
                return false;
            }
            results.forEach((name, tensor) -> constants.put(name, Constant.of(tensor)));
        }
        return true;
    }

    private boolean foldNorm(Node norm) {
        Node convolution = soleMaker(norm.input(0), "Conv");
        if (convolution == null
                || !knows(norm.inputs().subList(1, norm.inputs().size()))
                || !knows(Arrays.asList(convolution.input(1), convolution.input(2)))) {
            return false;
        }
        float[][] affine = Lowering.batchNorm(norm, input -> constant(norm.input(input)));
        Constant kernel = constant(convolution.input(1));
        Constant bias = constants.get(convolution.input(2));
        int columns = kernel.size() / kernel.shape()[0];
        String name = "\0" + norm.output(0);
        constants.put(name + ".kernel", kernel.scaled(i -> affine[0][i / columns]));
        constants.put(
                name + ".bias",
                Constant.ofReals(
                        new int[] {affine[1].length},
                        FloatEncoding.F32,
                        i -> affine[1][i] + (bias == null ? 0 : bias.real(i) * affine[0][i])));
        replace(
                convolution,
                convolution
                        .as("Conv", convolution.input(0), name + ".kernel", name + ".bias")
                        .writing(norm.output(0)));
        return true;
    }

    private void pack(Node given) {
        Node node = given;
        for (Map.Entry<String, Source> inner : given.all(Source.class).entrySet()) {
            node = node.with(inner.getKey(), new GraphLowering(packer, machine, constants).lower(inner.getValue()));
        }
        if (node.op().equals("Add") && (foldBias(node, 0) || foldBias(node, 1))) {
            return;
        }
        Node packed = lowering.lower(node);
        keep(packed == null ? node : packed);
    }

    private boolean foldBias(Node sum, int side) {
        Node product = soleMaker(sum.input(side), Node.LINEAR);
        Constant bias = constants.get(sum.input(1 - side));
        Linear linear = product == null ? null : product.get(Node.WEIGHTS, Linear.class);
        if (product == null
                || linear == null
                || bias == null
                || linear.bias() != null
                || !bias.isFinite()
                || !Arrays.equals(bias.shape(), new int[] {linear.outputs()})) {
            return false;
        }
        replace(
                product,
                product.with(Node.WEIGHTS, new Linear(linear.form(), bias.floats()))
                        .writing(sum.output(0)));
        return true;
    }
}
