package dev.pleat.loader.internal.onnx.export;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import dev.pleat.runtime.internal.network.TrainTable;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Spells Pleat's own nodes in ONNX's operators. */
public final class PlainGraph {
    private final Nodes nodes;
    private final FormNodes forms;

    private PlainGraph(Nodes nodes) {
        this.nodes = nodes;
        forms = new FormNodes(nodes);
    }

    public static Graph of(Definition definition) {
        // A file that Pleat exported may be exported again.
        Set<String> taken = definition.graph().uses().keySet();
        String prefix = Stream.iterate("pleat/", last -> "_" + last)
                .filter(start -> taken.stream().noneMatch(name -> name.startsWith(start)))
                .findFirst()
                .orElse("");
        return new PlainGraph(new Nodes(definition.opset(), prefix)).convert(definition.graph());
    }

    private Graph convert(Graph graph) {
        for (Node node : graph.nodes()) {
            try {
                convert(node);
            } catch (PleatException e) {
                throw node.blame(e, "be exported");
            }
        }
        return nodes.graph(graph.inputs(), graph.outputs(), graph.constants());
    }

    private void convert(Node node) {
        switch (node.op()) {
            case Node.LINEAR -> finish(node, forms.apply(node.get(Node.WEIGHTS, Linear.class), node.input(0)));
            case Node.CONV -> convolution(node, node.get(Node.WEIGHTS, Linear.class));
            case Node.DEPTHWISE -> {
                Constant weights =
                        Constant.of(node.get(Node.WEIGHTS, Tensor.class)).transposed();
                nodes.add(convolution(
                        node,
                        weights,
                        weights.shape()[0],
                        node.has("bias") ? node.get("bias", Tensor.class).floats() : null));
            }
            case Node.LOOKUP -> finish(node, lookup(node.get(Node.WEIGHTS, Table.class), node.input(0)));
            case Node.RECURRENT -> new RecurrentNodes(nodes, node).add();
            default -> other(node);
        }
    }

    private void finish(Node node, String result) {
        nodes.add(Node.of("Identity", node.output(0), result));
    }

    private void other(Node node) {
        if (node.op().equals("Cast") && ElementTypes.precision(node.integer("to", 0)) != FloatEncoding.F32) {
            // Pleat computes half floats as floats, and its weights are written so.
            nodes.add(node.as("Cast", nodes.add(node.writing(nodes.name())))
                    .with("to", ElementTypes.code(Tensor.Type.FLOAT)));
            return;
        }
        for (Map.Entry<String, Graph> inner : node.all(Graph.class).entrySet()) {
            node = node.with(inner.getKey(), new PlainGraph(nodes.inner()).convert(inner.getValue()));
        }
        nodes.add(node);
    }

    private static int[] kernel(Node node) {
        return node.integers("kernel_shape", node.get("kernel_shape", long[].class).length, 0);
    }

    /** @param filters a row of taps by channels for each output */
    private Node convolution(Node node, Constant filters, int groups, float @Nullable [] bias) {
        int taps = Shapes.sizeOf(kernel(node));
        int columns = filters.shape()[1];
        int channels = columns / taps;
        int[] shape = IntStream.concat(IntStream.of(filters.shape()[0], channels), Arrays.stream(kernel(node)))
                .toArray();
        Object weights = node.attributes().get(Node.WEIGHTS);
        String kernel = nodes.shared(
                Arrays.asList(
                        weights instanceof Linear linear ? linear.form().matrices() : weights, Arrays.toString(shape)),
                () -> filters.view(i -> i / columns * columns + i % taps * channels + i % columns / taps, shape)
                        .tensor());
        Node plain = node.with(Node.WEIGHTS, null).with("bias", null).with("group", groups);
        return bias == null
                ? plain.as("Conv", node.input(0), kernel)
                : plain.as("Conv", node.input(0), kernel, nodes.vector(bias));
    }

    private void convolution(Node node, Linear linear) {
        int taps = Shapes.sizeOf(kernel(node));
        List<Form> groups = groups(linear.form(), taps);
        if (groups.stream().allMatch(group -> group instanceof Matrix)) {
            List<Constant> each = groups.stream()
                    .map(group -> FormNodes.values(group.matrices().get(0)))
                    .collect(Collectors.toList());
            int size = each.get(0).size();
            Constant filters = Constant.ofReals(
                    new int[] {linear.outputs(), groups.get(0).inputs()},
                    FloatEncoding.F32,
                    i -> each.get(i / size).real(i % size));
            nodes.add(convolution(node, filters, groups.size(), linear.bias()));
            return;
        }
        // Filters that each pick one tap of one channel make the patches.
        int channels = linear.inputs() / taps;
        int rank = kernel(node).length + 2;
        Constant picks = Constant.ofReals(
                new int[] {channels * taps, taps}, FloatEncoding.F32, i -> i / taps % taps == i % taps ? 1 : 0);
        String picked = nodes.add(convolution(node, picks, channels, null).writing(nodes.name()));
        String last = nodes.transpose(
                picked,
                IntStream.range(0, rank)
                        .map(i -> i == 0 ? 0 : i == rank - 1 ? 1 : i + 1)
                        .toArray());
        String patches = taps == 1
                ? last
                : nodes.gather(
                        last,
                        nodes.list(IntStream.range(0, channels * taps)
                                .map(i -> i % channels * taps + i / channels)
                                .toArray()),
                        rank - 1);
        finish(
                node,
                nodes.transpose(
                        forms.apply(linear, patches),
                        IntStream.range(0, rank)
                                .map(i -> i == 0 ? 0 : i == 1 ? rank - 1 : i - 1)
                                .toArray()));
    }

    /** The forms of a grouped convolution's groups, or else the form itself. */
    private static List<Form> groups(Form form, int taps) {
        if (form instanceof Along along
                && along.form() instanceof Blocks blocks
                && Arrays.equals(along.order(), new int[] {1, 0, 2})
                && along.shape()[0] == taps
                && along.shape()[1] == blocks.forms().size()
                && along.runs() == 1) {
            return blocks.forms();
        }
        return Collections.singletonList(form);
    }

    private String lookup(Table table, String ids) {
        if (table instanceof Table.Stored stored) {
            return nodes.gather(
                    nodes.shared(
                            Collections.singletonList(table),
                            () -> FormNodes.values(stored.packed()).tensor()),
                    ids,
                    0);
        }
        List<TrainTable.Core> cores = ((TrainTable) table).cores();
        String flat =
                nodes.reshape(nodes.add(nodes.node("Cast", ids).with("to", ElementTypes.code(Tensor.Type.INT64))), -1);
        String rest = nodes.op(
                "Add",
                flat,
                nodes.op(
                        "Mul",
                        nodes.add(nodes.node("Cast", nodes.op("Less", flat, nodes.whole(0)))
                                .with("to", ElementTypes.code(Tensor.Type.INT64))),
                        nodes.whole(table.rows())));
        long place = cores.stream().mapToLong(TrainTable.Core::digits).reduce(1, Math::multiplyExact);
        String product = "";
        int columns = 1;
        for (TrainTable.Core core : cores) {
            place /= core.digits();
            columns *= core.columns();
            String digits = nodes.op("Div", rest, nodes.whole(place));
            rest = nodes.op("Sub", rest, nodes.op("Mul", digits, nodes.whole(place)));
            String slices = nodes.gather(
                    nodes.shared(
                            Collections.singletonList(core),
                            () -> Tensor.of(core.values(), core.digits(), core.left(), core.columns() * core.right())),
                    digits,
                    0);
            product = nodes.reshape(
                    product.isEmpty() ? slices : nodes.op("MatMul", product, slices), -1, columns, core.right());
        }
        return nodes.reshapeAfter(product, nodes.op("Shape", ids), columns);
    }
}
