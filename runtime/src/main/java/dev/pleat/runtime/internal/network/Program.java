package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.ops.Operators;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A graph that is ready to run: its nodes are fused, and each knows which values end with it. */
public final class Program {
    private final Graph graph;
    private final List<Step> steps = new ArrayList<>();

    /** @param last the values that no later node reads, of which {@code once} are those that this one reads once */
    private record Step(Node node, Consumer<Call> operator, Set<String> last, Set<String> once) {}

    public Program(Graph source) {
        graph = Fusions.apply(source);
        Set<String> later = new HashSet<>(Graph.names(graph.outputs()));
        later.addAll(graph.captures()); // which belong to the graph around this one
        for (int i = graph.nodes().size() - 1; i >= 0; i--) {
            Node node = graph.nodes().get(i);
            List<String> reads = node.reads();
            Set<String> last = new HashSet<>(reads);
            last.addAll(node.outputs());
            last.removeAll(later);
            last.removeIf(graph.constants()::containsKey);
            Set<String> once = last.stream()
                    .filter(name -> Collections.frequency(reads, name) == 1)
                    .collect(Collectors.toSet());
            steps.add(new Step(node, Operators.find(node), last, once));
            later.addAll(reads);
        }
        Collections.reverse(steps);
    }

    Map<String, Tensor> run(Machine machine, Map<String, Tensor> inputs, Function<String, @Nullable Value> outer) {
        Frame frame = new Frame(outer);
        inputs.forEach((name, tensor) -> frame.put(name, new Value(tensor)));
        for (Step step : steps) {
            machine.requireRunning();
            frame.once = step.once();
            try {
                step.operator().accept(new Call(machine, step.node(), frame));
            } catch (CancellationException e) {
                throw e;
            } catch (RuntimeException e) {
                throw step.node()
                        .blame(e, "run on " + frame.describe(step.node().inputs()));
            } catch (OutOfMemoryError e) {
                // A graph may ask for a tensor of any size, and only the allocation can tell whether there is room.
                throw step.node()
                        .blame(
                                new PleatException(
                                        "Its result does not fit in the Java heap. Give smaller inputs, or raise -Xmx.",
                                        e),
                                "run on " + frame.describe(step.node().inputs()));
            }
            step.last().stream()
                    .map(frame.values::remove)
                    .filter(Objects::nonNull)
                    .forEach(machine::drop);
            frame.constants.values().forEach(machine::drop);
            frame.constants.clear();
        }
        Map<String, Tensor> outputs = new LinkedHashMap<>();
        graph.outputs().forEach(output -> outputs.put(output.name(), machine.fetch(frame.value(output.name()))));
        frame.values.values().forEach(machine::drop);
        return outputs;
    }

    /** The values of one run. */
    final class Frame {
        private final Map<String, Value> values = new HashMap<>();
        private final Map<String, Value> constants = new HashMap<>();
        private final Function<String, @Nullable Value> outer;
        private Set<String> once = Collections.emptySet();

        private Frame(Function<String, @Nullable Value> outer) {
            this.outer = outer;
        }

        Value value(String name) {
            Value value = values.get(name);
            Tensor constant = graph.constants().get(name);
            if (value == null) {
                value = constant == null
                        ? outer.apply(name)
                        : constants.computeIfAbsent(name, key -> new Value(constant));
            }
            if (value == null) {
                throw new PleatException("Nothing has made the value " + name + ".");
            }
            return value;
        }

        void put(String name, Value value) {
            values.put(name, value);
        }

        boolean isConstant(String name) {
            return graph.constants().containsKey(name);
        }

        boolean isLastUse(String name) {
            return once.contains(name);
        }

        private String describe(List<String> names) {
            return names.stream()
                    .filter(name -> values.containsKey(name) || isConstant(name))
                    .map(name -> value(name).toString())
                    .collect(Collectors.joining(", "));
        }
    }
}
