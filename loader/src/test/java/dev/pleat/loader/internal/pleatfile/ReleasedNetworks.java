package dev.pleat.loader.internal.pleatfile;

import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;

import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Cell;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.Foreign;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.ImagePreparation;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import dev.pleat.runtime.internal.network.TrainTable;
import dev.pleat.runtime.internal.tensor.Integers;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The networks of {@link ReleasedModels}. Between them they have each of Pleat's operators and kinds of attribute. */
record ReleasedNetworks(RandomParts parts) {
    private static final Map<String, Integer> OPSETS = Map.of("", 21);

    Definition pictures() {
        Form grouped = new Along(
                new int[] {6, 2, 2},
                new int[] {1, 0, 2},
                new Blocks(List.of(parts.matrix(3, 12), parts.matrix(3, 12))));
        List<Node> nodes = List.of(
                Node.of(Node.CONV, "convolved", "picture")
                        .with(Node.WEIGHTS, parts.linear(4, 3 * 6))
                        .with("kernel_shape", new int[] {3, 2})
                        .with("pads", new int[] {1, 0, 1, 1}),
                Node.of("LeakyRelu", "bent", "convolved").with("alpha", 0.25f),
                Node.of(Node.DEPTHWISE, "filtered", "bent")
                        .with(Node.WEIGHTS, parts.tensor(6, 4))
                        .with("bias", parts.tensor(4))
                        .with("kernel_shape", new int[] {2, 3})
                        .with("auto_pad", "SAME_UPPER"),
                Node.of(Node.CONV, "grouped", "filtered")
                        .with(Node.WEIGHTS, new Linear(grouped, null))
                        .with("kernel_shape", new int[] {2, 3})
                        .with("strides", new int[] {2, 1}),
                Node.of("Max", "bounded", "grouped", "lowest"),
                Node.of("Reshape", "flat", "bounded", "shape"),
                Node.of(Node.LINEAR, "scores", "flat").with(Node.WEIGHTS, parts.linear(5, 24)));
        Graph graph = new Graph(
                List.of(new TensorSpec("picture", Tensor.Type.FLOAT, List.of(TensorSpec.ANY, 3, 4, 4))),
                outputs("scores"),
                nodes,
                new TreeMap<>(Map.of(
                        "lowest", Tensor.of(new float[] {Float.NEGATIVE_INFINITY}, 1),
                        "shape", Tensor.of(new long[] {-1, 24}, 2))));
        float[] factors = {0.004f, 0.008f, 0.002f};
        return new Definition(
                graph,
                OPSETS,
                new ImagePreparation(
                        7,
                        new int[0],
                        ImagePreparation.Filter.BICUBIC,
                        new int[] {4, 4},
                        true,
                        factors,
                        parts.vector(3)));
    }

    Definition sequences() {
        TrainTable train = new TrainTable(
                11,
                List.of(
                        new TrainTable.Core(3, 1, 2, 2, parts.vector(12)),
                        new TrainTable.Core(4, 2, 3, 1, parts.vector(24))));
        Graph taken = new Graph(
                List.of(),
                outputs("mapped"),
                List.of(Node.of(Node.LINEAR, "mapped", "rows").with(Node.WEIGHTS, parts.linear(2, 6))),
                Map.of());
        Graph other = new Graph(List.of(), outputs("same"), List.of(Node.of("Identity", "same", "rows")), Map.of());
        List<Node> nodes = List.of(
                Node.of(Node.LOOKUP, "stored", "ids")
                        .with(Node.WEIGHTS, new Table.Stored(parts.table(11, 6, symmetric(8, 32)))),
                Node.of(Node.LOOKUP, "multiplied", "ids").with(Node.WEIGHTS, train),
                Node.of("Constant", "shift").with("value_floats", parts.vector(6)),
                Node.of("Sum", "rows", "stored", "multiplied", "shift"),
                recurrent("rnn", Cell.RNN, 1, 1).with("direction", "reverse").with("activations", new String[] {"Tanh"
                }),
                recurrent("gru", Cell.GRU, 1, 3).with("linear_before_reset", 1),
                recurrent("reset-first", Cell.GRU, 1, 2).with(Cell.CANDIDATE + 0, parts.linear(3, 3)),
                recurrent("lstm", Cell.LSTM, 2, 4).with("direction", "bidirectional"),
                Node.of("If", "chosen", "condition").with("then_branch", taken).with("else_branch", other));
        Graph graph = new Graph(
                List.of(new TensorSpec("ids", Tensor.Type.INT64, List.of(TensorSpec.ANY, TensorSpec.ANY))),
                outputs("rnn", "gru", "reset-first", "lstm", "chosen"),
                nodes,
                Map.of("condition", Tensor.of(Tensor.Type.BOOL, new long[] {1})));
        return new Definition(graph, OPSETS, null);
    }

    private Node recurrent(String output, Cell cell, int directions, int gatesOfState) {
        Node node = Node.of(Node.RECURRENT, output, "rows").with(Cell.KIND, cell.name());
        for (int direction = 0; direction < directions; direction++) {
            node = node.with(Cell.INPUT + direction, parts.linear(3 * cell.gates(), 6))
                    .with(Cell.STATE + direction, parts.linear(3 * gatesOfState, 3));
        }
        return node;
    }

    /** A constant of each type that is stored as words, and an empty one. */
    Definition constants() {
        Map<String, Tensor> constants = new TreeMap<>(Map.of("nothing", Tensor.of(new float[0], 0)));
        List<Node> nodes = new ArrayList<>(
                List.of(Node.of("Concat", "joined", "nothing", "x").with("axis", 0)));
        for (Tensor.Type type : Tensor.Type.values()) {
            if (type != Tensor.Type.FLOAT) {
                long[] values = {Integers.least(type), Integers.greatest(type), Integers.greatest(type) / 3};
                constants.put(type.name(), Tensor.of(type, values, 3));
                nodes.add(Node.of("Cast", "from " + type, type.name()).with("to", 1));
            }
        }
        List<TensorSpec> inputs = List.of(new TensorSpec("x", Tensor.Type.FLOAT, List.of(2)));
        List<TensorSpec> outputs =
                outputs(nodes.stream().map(node -> node.output(0)).toArray(String[]::new));
        return new Definition(new Graph(inputs, outputs, nodes, constants), OPSETS, null);
    }

    Definition foreign() {
        // A GraphProto's field 1, a node, whose fields 1, 2 and 4 are its input, its output and its operator.
        long[] bytes =
                "\n\020\n\001x\022\001y\"\010Softsign".chars().asLongStream().toArray();
        List<Node> nodes = List.of(
                Node.of(Node.LINEAR, "x", "input").with(Node.WEIGHTS, parts.linear(3, 4)),
                Node.of(Node.FOREIGN, "y", "x")
                        .with(Foreign.OPERATORS, "Softsign")
                        .with(Foreign.NODES, Tensor.of(Tensor.Type.UINT8, bytes, bytes.length)));
        List<TensorSpec> inputs = List.of(new TensorSpec("input", Tensor.Type.FLOAT, List.of(2, 4)));
        return new Definition(new Graph(inputs, outputs("y"), nodes, Map.of()), OPSETS, null);
    }

    private static List<TensorSpec> outputs(String... names) {
        return Stream.of(names)
                .map(name -> new TensorSpec(name, Tensor.Type.FLOAT, null))
                .toList();
    }
}
