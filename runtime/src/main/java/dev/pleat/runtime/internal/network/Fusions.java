package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.tensor.Integers;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Joins nodes that are computed sooner together. It happens as a graph is made ready, so files hold only the nodes that
 * they were given. A value is fused away only if one node alone reads it.
 */
public final class Fusions {
    /** One of the device's activations. */
    public static final String ACTIVATE = "fused.Activate";

    /** QuantizeLinear and then DequantizeLinear, with one scale. */
    public static final String ROUND = "fused.Round";

    /** A look-up and the sum or mean of its rows. */
    public static final String BAG = "fused.Bag";

    /** The attribute that names the function of {@link #ACTIVATE}, or what follows a convolution. */
    public static final String ACTIVATION = "activation";

    private final Graph graph;
    private final Map<String, Integer> uses;

    /** The nodes so far, by their first outputs. */
    private final Map<String, Node> made = new LinkedHashMap<>();

    private Fusions(Graph graph) {
        this.graph = graph;
        uses = graph.uses();
    }

    static Graph apply(Graph graph) {
        Graph curved = new Fusions(graph).each(Fusions::curve);
        return new Fusions(curved).each(Fusions::join);
    }

    private Graph each(BiFunction<Fusions, Node, @Nullable Node> rule) {
        for (Node node : graph.nodes()) {
            Node fused = rule.apply(this, node);
            made.put(
                    node.output(0).isEmpty() ? "\0" + made.size() : node.output(0),
                    fused == null ? node : fused.writing(node.output(0)));
        }
        return graph.withNodes(new ArrayList<>(made.values())).pruned();
    }

    private @Nullable Node maker(String name, String op) {
        Node node = made.get(name);
        return node != null && node.op().equals(op) && uses.getOrDefault(name, 0) == 1 ? node : null;
    }

    private @Nullable Node curve(Node node) {
        return switch (node.op()) {
            case "Relu" -> activate(node, node.input(0), Activation.RELU);
            case "Gelu" ->
                activate(
                        node,
                        node.input(0),
                        node.text("approximate", "none").equals("tanh") ? Activation.GELU_TANH : Activation.GELU);
            case "Mul" -> product(node);
            case "DequantizeLinear" -> round(node);
            default -> null;
        };
    }

    private static Node activate(Node node, String input, Activation activation) {
        return node.as(ACTIVATE, input).with(ACTIVATION, activation.name());
    }

    /** Finds x × sigmoid(x), and x × ½ × (1 + erf(x / √2)) with its factors in any order. */
    private @Nullable Node product(Node node) {
        List<String> factors = new ArrayList<>();
        for (String input : node.inputs()) {
            Node inner = maker(input, "Mul");
            factors.addAll(inner == null ? Collections.singletonList(input) : inner.inputs());
        }
        for (String x : factors) {
            if (factors.size() == 2
                    && factors.stream()
                            .map(other -> maker(other, "Sigmoid"))
                            .anyMatch(other -> other != null && other.input(0).equals(x))) {
                return activate(node, x, Activation.SILU);
            } else if (factors.size() == 3
                    && factors.stream().anyMatch(other -> is(other, 0.5))
                    && factors.stream().anyMatch(other -> isOnePlusErf(other, x))) {
                return activate(node, x, Activation.GELU);
            }
        }
        return null;
    }

    private boolean isOnePlusErf(String name, String x) {
        Node sum = maker(name, "Add");
        Node erf = sum == null
                ? null
                : maker(is(sum.input(1), 1) ? sum.input(0) : is(sum.input(0), 1) ? sum.input(1) : "", "Erf");
        Node quotient = erf == null ? null : maker(erf.input(0), "Div");
        return quotient != null && quotient.input(0).equals(x) && is(quotient.input(1), Math.sqrt(2));
    }

    private boolean is(String name, double number) {
        Tensor constant = graph.constants().get(name);
        return constant != null
                && constant.rank() == 0
                && constant.type() == Tensor.Type.FLOAT
                && constant.floats()[0] == (float) number;
    }

    private @Nullable Node round(Node node) {
        Node first = maker(node.input(0), "QuantizeLinear");
        Tensor scale = first == null ? null : sharedScalar(first, node, 1);
        Tensor zero = first == null ? null : sharedScalar(first, node, 2);
        if (first == null || scale == null || zero == null || zero.type().bits() != Byte.SIZE || !(scale.get(0) > 0)) {
            return null;
        } else if (zero.get(0) % 2 != 0) {
            return null; // the device adds the zero point before it rounds, which would send ties the other way
        }
        return node.as(ROUND, first.input(0))
                .with("scale", (float) scale.get(0))
                .with("zero", (int) zero.get(0) - (int) Integers.least(zero.type()) + Byte.MIN_VALUE);
    }

    private @Nullable Tensor sharedScalar(Node first, Node second, int input) {
        Tensor one = graph.constants().get(first.input(input));
        Tensor other = graph.constants().get(second.input(input));
        return one != null && other != null && one.size() == 1 && other.size() == 1 && one.get(0) == other.get(0)
                ? one
                : null;
    }

    private @Nullable Node join(Node node) {
        if (node.op().equals(ACTIVATE)) {
            Node convolution = maker(node.input(0), Node.CONV);
            return convolution == null || convolution.has(ACTIVATION)
                    ? null
                    : convolution.with(ACTIVATION, node.text(ACTIVATION, ""));
        } else if (node.op().equals("Add")) {
            for (int side = 0; side < 2; side++) {
                Node convolution = maker(node.input(side), Node.CONV);
                if (convolution != null
                        && !convolution.has(ACTIVATION)
                        && convolution.inputs().size() == 1) {
                    return convolution.as(Node.CONV, convolution.input(0), node.input(1 - side));
                }
            }
        } else if (node.op().equals("ReduceSum") || node.op().equals("ReduceMean")) {
            Node lookup = maker(node.input(0), Node.LOOKUP);
            return lookup == null
                    ? null
                    : node.as(BAG, lookup.input(0), node.input(1))
                            .with(Node.WEIGHTS, lookup.get(Node.WEIGHTS, Table.class))
                            .with("reduction", node.op());
        }
        return null;
    }
}
