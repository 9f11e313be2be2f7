package dev.pleat.compress.internal.network;

import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Program;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntFunction;

/** For each sample, the values that the rest of a graph needs, as its nodes are run a few at a time. */
public final class Frontier {
    private final Machine machine;
    private final Map<String, Tensor> constants;
    private final List<Map<String, Tensor>> samples;
    private final List<Node> waiting = new ArrayList<>();

    public Frontier(Machine machine, Graph graph, List<Map<String, Tensor>> samples) {
        this.machine = machine;
        this.samples = new ArrayList<>(samples);
        constants = graph.constants();
    }

    public void queue(List<Node> nodes) {
        waiting.addAll(nodes);
    }

    /** Runs the nodes that wait, and keeps these values. */
    public void advance(Collection<String> needed) {
        Program program = program(waiting, needed);
        samples.replaceAll(values -> machine.run(program, values));
        waiting.clear();
    }

    /** What the last of some further nodes would make of each sample, or with none the value of this name. */
    public IntFunction<Tensor> peek(List<Node> nodes, String name) {
        Program program = program(nodes, List.of(name));
        return sample ->
                Objects.requireNonNull(machine.run(program, samples.get(sample)).get(name));
    }

    private Program program(List<Node> nodes, Collection<String> outputs) {
        return new Program(new Graph(
                List.of(),
                outputs.stream()
                        .map(name -> new TensorSpec(name, Tensor.Type.FLOAT, null))
                        .toList(),
                nodes,
                constants));
    }
}
