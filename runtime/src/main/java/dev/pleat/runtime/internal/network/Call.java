package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.runtime.Tensor;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One node as it runs: its inputs, and the places for its outputs. */
public final class Call {
    private final Machine machine;
    private final Node node;
    private final Program.Frame frame;

    Call(Machine machine, Node node, Program.Frame frame) {
        this.machine = machine;
        this.node = node;
        this.frame = frame;
    }

    /** The same inputs and outputs, for a node that stands in for this one. */
    public Call as(Node other) {
        return new Call(machine, other, frame);
    }

    public Machine machine() {
        return machine;
    }

    public Device device() {
        return machine.device();
    }

    public Node node() {
        return node;
    }

    public int opset() {
        return machine.opsets().getOrDefault("", Definition.NEWEST_OPSET);
    }

    public boolean has(int input) {
        return !node.input(input).isEmpty();
    }

    public Value value(int input) {
        if (!has(input)) {
            throw new PleatException("Its input " + (input + 1) + " is missing.");
        }
        return frame.value(node.input(input));
    }

    public Tensor tensor(int input) {
        return machine.fetch(value(input));
    }

    public List<Tensor> tensors() {
        return IntStream.range(0, node.inputs().size()).mapToObj(this::tensor).collect(Collectors.toList());
    }

    /** Whether an input is the same tensor in every run. */
    public boolean isConstant(int input) {
        return frame.isConstant(node.input(input));
    }

    /** Whether this node is the last to read an input, and reads it once. */
    private boolean isLastUse(int input) {
        return frame.isLastUse(node.input(input));
    }

    /** A list that older operator sets have as an attribute and newer ones as an input, or null if there is neither. */
    public long @Nullable [] list(String attribute, int input) {
        return node.has(attribute)
                ? node.get(attribute, long[].class)
                : has(input) ? tensor(input).longs() : null;
    }

    public long[] requiredList(String attribute, int input) {
        return node.has(attribute)
                ? node.get(attribute, long[].class)
                : tensor(input).longs();
    }

    /** An input in a buffer that the operator may change and keep. It is copied only if it is needed again. */
    public Buffer own(int input, Value.Layout layout) {
        Value value = value(input);
        return isLastUse(input) ? machine.seize(value, layout) : machine.arranged(value, value.shape(), layout);
    }

    /** Changes the first input on the device, in whatever layout it has, and outputs it. */
    public void change(Consumer<Buffer> operation) {
        Value value = value(0);
        if (value.size() == 0) {
            output(tensor(0));
            return;
        }
        Value.Layout layout = value.layout();
        Buffer buffer = own(0, layout);
        operation.accept(buffer);
        output(0, new Value(buffer, layout, value.shape()));
    }

    /** Runs the graph in an attribute, which sees the values that this node does. */
    public List<Tensor> run(String attribute, List<Tensor> inputs) {
        Graph graph = node.get(attribute, Graph.class);
        if (inputs.size() != graph.inputs().size()) {
            throw new PleatException(
                    "Its " + attribute + " takes " + graph.inputs().size() + " values, not " + inputs.size() + ".");
        }
        Map<String, Tensor> named = new HashMap<>();
        for (int i = 0; i < inputs.size(); i++) {
            named.put(graph.inputs().get(i).name(), inputs.get(i));
        }
        Map<String, Tensor> results =
                machine.kept(graph, Program.class, () -> new Program(graph)).run(machine, named, frame::value);
        return graph.outputs().stream()
                .map(output -> Objects.requireNonNull(results.get(output.name())))
                .collect(Collectors.toList());
    }

    public boolean wants(int output) {
        return !node.output(output).isEmpty();
    }

    public void output(Tensor tensor) {
        output(0, tensor);
    }

    public void output(int number, Tensor tensor) {
        output(number, new Value(tensor));
    }

    public void output(int number, Value value) {
        if (wants(number)) {
            frame.put(node.output(number), value);
        } else {
            machine.drop(value);
        }
    }
}
