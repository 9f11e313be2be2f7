package dev.pleat.loader.internal.onnx.export;

import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** Collects the nodes and constants of a graph that is being made. Each method returns the name of a new value. */
final class Nodes {
    private final int opset;
    private final String prefix;
    private final int[] count;
    private final List<Node> nodes = new ArrayList<>();
    private final Map<String, Tensor> constants = new HashMap<>();
    private final Map<List<?>, String> sharedNames = new HashMap<>();

    /** @param prefix starts each new name */
    Nodes(int opset, String prefix) {
        this(opset, prefix, new int[1]);
    }

    private Nodes(int opset, String prefix, int[] count) {
        this.opset = opset;
        this.prefix = prefix;
        this.count = count;
    }

    /** For a graph within this one, whose names must not be this one's. */
    Nodes inner() {
        return new Nodes(opset, prefix, count);
    }

    int opset() {
        return opset;
    }

    String name() {
        return prefix + count[0]++;
    }

    Graph graph(List<TensorSpec> inputs, List<TensorSpec> outputs, Map<String, Tensor> others) {
        Map<String, Tensor> all = new HashMap<>(others);
        all.putAll(constants);
        return new Graph(inputs, outputs, nodes, all);
    }

    String add(Node node) {
        nodes.add(node);
        return node.output(0);
    }

    /** A node that still has to be added. */
    Node node(String op, String... inputs) {
        return Node.of(op, name(), inputs);
    }

    String op(String op, String... inputs) {
        return add(node(op, inputs));
    }

    String constant(Tensor tensor) {
        String name = name();
        constants.put(name, tensor);
        return name;
    }

    /** One constant for all that have equal keys, so that shared weights are written once. */
    String shared(List<?> key, Supplier<Tensor> maker) {
        return sharedNames.computeIfAbsent(key, unused -> constant(maker.get()));
    }

    String scalar(double value) {
        return constant(Tensor.of(new float[] {(float) value}));
    }

    String whole(long value) {
        return constant(Tensor.of(new long[] {value}));
    }

    String vector(float[] values) {
        return constant(Tensor.of(values, values.length));
    }

    String list(int... values) {
        return constant(Tensor.of(Arrays.stream(values).asLongStream().toArray(), values.length));
    }

    String reshape(String value, int... shape) {
        return op("Reshape", value, list(shape));
    }

    String transpose(String value, int... order) {
        return add(node("Transpose", value).with("perm", order));
    }

    String gather(String value, String indices, int axis) {
        return add(node("Gather", value, indices).with("axis", axis));
    }

    String concat(List<String> values, int axis) {
        return add(node("Concat", values.toArray(new String[0])).with("axis", axis));
    }

    /** A run of one axis. */
    String slice(String value, int from, int to, int axis) {
        if (opset >= 10) {
            return op("Slice", value, list(from), list(to), list(axis));
        }
        return add(node("Slice", value)
                .with("starts", new int[] {from})
                .with("ends", new int[] {to})
                .with("axes", new int[] {axis}));
    }

    String unsqueeze(String value, int... axes) {
        return opset >= 13
                ? op("Unsqueeze", value, list(axes))
                : add(node("Unsqueeze", value).with("axes", axes));
    }

    /** Gives a value the leading axes of a shape, and a last one of this width. */
    String reshapeAfter(String value, String leading, int width) {
        return op("Reshape", value, concat(Arrays.asList(leading, list(width)), 0));
    }
}
