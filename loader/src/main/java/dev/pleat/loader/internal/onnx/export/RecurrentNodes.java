package dev.pleat.loader.internal.onnx.export;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.network.Cell;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Spells a recurrent node in ONNX's operators. Its own take only dense weights, so factored ones need a Scan. */
record RecurrentNodes(Nodes nodes, Node node) {
    void add() {
        if (node.all(Linear.class).values().stream().allMatch(linear -> linear.form() instanceof Matrix)) {
            addDense();
        } else if (nodes.opset() < 9
                || node.flag("layout")
                || !node.input(4).isEmpty()
                || !node.input(7).isEmpty()) {
            throw new PleatException(
                    "Its factors can be written from operator set 9 on, and with no sequence lengths, peepholes or batch-first layout.");
        } else {
            addScans();
        }
    }

    private int width() {
        return node.get(Cell.STATE + 0, Linear.class).inputs();
    }

    /** The maps of these kinds, for one direction after another. */
    private List<Linear> maps(String... kinds) {
        return IntStream.range(0, Cell.directions(node))
                .boxed()
                .flatMap(direction -> Arrays.stream(kinds).map(kind -> kind + direction))
                .filter(node::has)
                .map(key -> node.get(key, Linear.class))
                .collect(Collectors.toList());
    }

    private String joined(List<Linear> maps, Function<Linear, float[]> values, int... rest) {
        List<float[]> pieces = maps.stream().map(values).collect(Collectors.toList());
        FloatBuffer all = FloatBuffer.allocate(
                pieces.stream().mapToInt(piece -> piece.length).sum());
        pieces.forEach(all::put);
        return nodes.constant(Tensor.of(
                all.array(),
                IntStream.concat(IntStream.of(Cell.directions(node)), Arrays.stream(rest))
                        .toArray()));
    }

    private void addDense() {
        Cell cell = Cell.of(node);
        int rows = cell.gates() * width();
        Function<Linear, float[]> weights =
                linear -> FormNodes.values(linear.form().matrices().get(0)).floats();
        List<String> inputs = new ArrayList<>(node.inputs());
        inputs.set(
                1,
                joined(
                        maps(Cell.INPUT),
                        weights,
                        rows,
                        node.get(Cell.INPUT + 0, Linear.class).inputs()));
        inputs.set(2, joined(maps(Cell.STATE, Cell.CANDIDATE), weights, rows, width()));
        inputs.set(
                3,
                joined(
                        maps(Cell.INPUT, Cell.STATE, Cell.CANDIDATE),
                        linear -> linear.bias() == null ? new float[linear.outputs()] : linear.bias(),
                        2 * rows));
        Map<String, Object> attributes = new HashMap<>(node.attributes());
        attributes.values().removeIf(Linear.class::isInstance);
        attributes.remove(Cell.KIND);
        nodes.add(new Node(
                        node.name(),
                        cell.name(),
                        cell == Cell.LSTM ? inputs : inputs.subList(0, 6),
                        node.outputs(),
                        attributes)
                .with("hidden_size", width()));
    }

    private void addScans() {
        int states = Cell.of(node) == Cell.LSTM ? 2 : 1;
        List<Node> scans = new ArrayList<>();
        for (int direction = 0; direction < Cell.directions(node); direction++) {
            String given = new FormNodes(nodes).apply(node.get(Cell.INPUT + direction, Linear.class), node.input(0));
            List<String> inputs = new ArrayList<>();
            for (int state = 0; state < states; state++) {
                inputs.add(
                        node.input(5 + state).isEmpty()
                                ? nodes.op(
                                        "ConstantOfShape",
                                        nodes.concat(
                                                Arrays.asList(
                                                        nodes.slice(nodes.op("Shape", given), 1, 2, 0),
                                                        nodes.list(width())),
                                                0))
                                : nodes.gather(node.input(5 + state), nodes.whole(direction), 0));
            }
            inputs.add(given);
            int[] backward = {Cell.runsBackward(node, direction) ? 1 : 0};
            scans.add(nodes.node("Scan", inputs.toArray(new String[0]))
                    .writing(Stream.generate(nodes::name).limit(states + 1L).toArray(String[]::new))
                    .with("body", step(direction, states))
                    .with("num_scan_inputs", 1)
                    .with("scan_input_directions", backward)
                    .with("scan_output_directions", backward));
            nodes.add(scans.get(direction));
        }
        for (int output = 0; output <= states; output++) {
            int own = output == 0 ? states : output - 1;
            int axis = output == 0 ? 1 : 0;
            if (!node.output(output).isEmpty()) {
                nodes.add(Node.of(
                                "Concat",
                                node.output(output),
                                scans.stream()
                                        .map(scan -> nodes.unsqueeze(scan.output(own), axis))
                                        .toArray(String[]::new))
                        .with("axis", axis));
            }
        }
    }

    /** From the states and the input's share of the gates, to the next states and the output. */
    private Graph step(int direction, int states) {
        Nodes body = nodes.inner();
        FormNodes forms = new FormNodes(body);
        List<String> inputs = Stream.generate(body::name).limit(states + 1L).collect(Collectors.toList());
        String hidden = inputs.get(0);
        String own = forms.apply(node.get(Cell.STATE + direction, Linear.class), hidden);
        BiFunction<String, Integer, String> part =
                (gates, gate) -> body.slice(gates, gate * width(), (gate + 1) * width(), 1);
        BiFunction<String, Integer, String> gate = (function, number) ->
                body.op(function, body.op("Add", part.apply(inputs.get(states), number), part.apply(own, number)));
        List<String> outputs = new ArrayList<>();
        switch (Cell.of(node)) {
            case RNN -> outputs.add(gate.apply("Tanh", 0));
            case GRU -> {
                String reset = gate.apply("Sigmoid", 1);
                String recalled = node.has(Cell.CANDIDATE + direction)
                        ? forms.apply(node.get(Cell.CANDIDATE + direction, Linear.class), body.op("Mul", reset, hidden))
                        : body.op("Mul", reset, part.apply(own, 2));
                String candidate = body.op("Tanh", body.op("Add", part.apply(inputs.get(states), 2), recalled));
                outputs.add(body.op(
                        "Add", candidate, body.op("Mul", gate.apply("Sigmoid", 0), body.op("Sub", hidden, candidate))));
            }
            case LSTM -> {
                String memory = body.op(
                        "Add",
                        body.op("Mul", gate.apply("Sigmoid", 2), inputs.get(1)),
                        body.op("Mul", gate.apply("Sigmoid", 0), gate.apply("Tanh", 3)));
                Collections.addAll(outputs, body.op("Mul", gate.apply("Sigmoid", 1), body.op("Tanh", memory)), memory);
            }
        }
        outputs.add(body.reshape(outputs.get(0), -1, width())); // Scan must know the width of what it stacks
        return body.graph(rows(inputs), rows(outputs), Collections.emptyMap());
    }

    private static List<TensorSpec> rows(List<String> names) {
        return names.stream()
                .map(name -> new TensorSpec(name, Tensor.Type.FLOAT, Arrays.asList(TensorSpec.ANY, TensorSpec.ANY)))
                .collect(Collectors.toList());
    }
}
