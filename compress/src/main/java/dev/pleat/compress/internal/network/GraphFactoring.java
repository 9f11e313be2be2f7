package dev.pleat.compress.internal.network;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.tensor.Design;
import dev.pleat.compress.internal.tensor.Grid;
import dev.pleat.compress.internal.tensor.Kernel;
import dev.pleat.compress.internal.tensor.Refit;
import dev.pleat.compress.internal.tensor.Stage;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/**
 * Factors a graph's layers in the order that they run. With calibration inputs, each is then fitted to give the source's
 * outputs from the inputs that it now gets, so it makes up for the layers before it.
 */
public final class GraphFactoring {
    private final Factoring step;
    private final Graph source;
    private final NetworkStep.Context context;
    private final DesignChoice choice;
    private final Frontier original;
    private final Frontier own;

    /** Weights that several nodes use are factored once, and not refitted, since those nodes' inputs differ. */
    private final Map<Object, List<Stage>> stages = new HashMap<>();

    private final Map<Table, Table> tables = new HashMap<>();
    private boolean changed;

    GraphFactoring(Factoring step, Graph source, NetworkStep.Context context) {
        this.step = step;
        this.source = source;
        this.context = context;
        choice = new DesignChoice(
                step, context.machine(), context.seed(), !step.modesGiven() && isConvolutional(source));
        original = new Frontier(context.machine(), source, context.samples());
        own = new Frontier(context.machine(), source, context.samples());
    }

    /** Whether most weights are in convolutions. Split into modes, its few matrices would cost the time that they save. */
    private static boolean isConvolutional(Graph graph) {
        return graph.nodes().stream()
                        .mapToLong(node -> node.all(Linear.class).values().stream()
                                        .mapToLong(linear -> linear.form().multiplies())
                                        .sum()
                                * (node.op().equals(Node.CONV) ? 1 : -1))
                        .sum()
                > 0;
    }

    Graph result() {
        context.progress().expect(source.nodes().size());
        List<Node> nodes = new ArrayList<>();
        for (int i = 0; i < source.nodes().size(); i++) {
            context.progress().next();
            Node node = source.nodes().get(i);
            List<Node> replacement;
            if (node.op().equals(Node.CONV) || node.op().equals(Node.LINEAR)) {
                own.advance(source.neededFrom(i));
                original.advance(source.neededFrom(i));
                replacement = choice.choose(
                                node,
                                own.peek(List.of(), node.input(0)).apply(0).shape())
                        .map(design -> layer(node, design))
                        .orElse(List.of(node));
            } else {
                replacement = withinNode(node);
            }
            nodes.addAll(replacement);
            original.queue(List.of(node));
            own.queue(replacement);
        }
        step.warnIfUnchanged(!changed);
        return source.withNodes(nodes);
    }

    /** Tables, the maps of recurrent layers and what lies in loops are factored without data. */
    private List<Node> withinNode(Node node) {
        return source.withNodes(List.of(node))
                .map(Table.class, (_, table) -> tables.computeIfAbsent(table, this::table))
                .map(
                        Linear.class,
                        (owner, linear) -> owner.op().equals(Node.CONV)
                                ? linear
                                : linear.withForm(choice.choose(linear.form(), 1)
                                        .map(design -> Stage.joined(stages(
                                                Kernel.ofMatrix(linear.outputs(), linear.inputs()),
                                                linear.form(),
                                                design)))
                                        .orElse(linear.form())))
                .nodes();
    }

    private Table table(Table table) {
        Table smaller = table instanceof Table.Stored stored && (long) table.rows() * table.columns() >= step.least()
                ? step.method().table(stored.packed(), (1 - step.ratio()) * table.bytes() / Float.BYTES)
                : null;
        changed |= smaller != null;
        return smaller == null ? table : smaller;
    }

    private List<Stage> stages(Kernel kernel, Form dense, Design design) {
        changed = true;
        Packed weights = dense.matrices().getFirst();
        return stages.computeIfAbsent(
                List.of(kernel, weights),
                _ -> design.stages(
                        Grid.of(Packer.unpack(weights), kernel.shape()), Packer.like(weights, context.memory())));
    }

    private List<Node> layer(Node node, Design design) {
        Linear dense = node.get(Node.WEIGHTS, Linear.class);
        Packer packer = Packer.like(dense.form().matrices().getFirst(), context.memory());
        List<Node> nodes = new ArrayList<>(
                Stages.of(node, stages(Stages.kernel(node, dense.form()), dense.form(), design), dense.bias()));
        long users = source.allNodes().stream()
                .flatMap(each -> each.all(Linear.class).values().stream())
                .filter(linear -> linear.form().equals(dense.form()))
                .count();
        if (context.calibrated() && users == 1) {
            Node last = nodes.removeLast();
            nodes.add(last.with(Node.WEIGHTS, dense.withForm(refitted(node, nodes, last, packer))));
        }
        return nodes;
    }

    private Form refitted(Node dense, List<Node> earlier, Node last, Packer packer) {
        Refit refit = new Refit(last.get(Node.WEIGHTS, Linear.class).form());
        try (Memory memory = Platform.current().openMemory()) {
            Form features = refit.features(new Packer(memory, FloatEncoding.F32));
            IntFunction<Tensor> inputs = own.peek(
                    Stream.concat(earlier.stream(), Stream.of(last.with(Node.WEIGHTS, Linear.of(features))))
                            .toList(),
                    last.output(0));
            IntFunction<Tensor> targets = original.peek(
                    List.of(dense.with(
                            Node.WEIGHTS,
                            Linear.of(dense.get(Node.WEIGHTS, Linear.class).form()))),
                    dense.output(0));
            try {
                for (int sample = 0; sample < context.samples().size(); sample++) {
                    refit.add(rows(inputs.apply(sample), dense), rows(targets.apply(sample), dense));
                }
            } finally {
                features.matrices().forEach(context.machine().device()::release);
            }
        }
        return refit.result(packer, 1);
    }

    /** A row for each pixel or token. */
    public static Matrix rows(Tensor values, Node layer) {
        int[] shape = values.shape();
        Grid grid = new Grid(shape, values.floats());
        return layer.op().equals(Node.CONV)
                ? grid.reshaped(shape[0], shape[1], Grid.size(shape, 2, shape.length))
                        .permuted(0, 2, 1)
                        .matrix(2)
                : grid.matrix(shape.length - 1);
    }
}
