package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.internal.device.Device;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.layers.LayerList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Describes a network for its users: the nodes that have weights, those that another runtime computes, and the rest. */
public final class GraphLayers {
    private final LayerList list;

    private GraphLayers(Device device) {
        list = new LayerList(device, null);
    }

    /** It fails if some nodes need another runtime, and there is none. */
    public static List<Layer> of(Graph graph, Device device) {
        GraphLayers found = new GraphLayers(device);
        List<Node> nodes = graph.allNodes();
        List<Node> foreign =
                nodes.stream().filter(node -> node.op().equals(Node.FOREIGN)).collect(Collectors.toList());
        String other = foreign.isEmpty() ? "" : Foreign.find(foreign).name();
        nodes.forEach(node -> found.describe(node, other));
        long rest = Stream.concat(
                        Stream.of(graph), nodes.stream().flatMap(node -> node.all(Graph.class).values().stream()))
                .flatMap(each -> each.constants().values().stream())
                .mapToLong(GraphLayers::bytes)
                .sum();
        if (rest > 0) {
            found.list.vectors("constants", 0, "norms, shapes and others", rest, 0, "java");
        }
        return found.list.layers();
    }

    private static long bytes(Tensor tensor) {
        return (long) tensor.size() * Math.max(1, tensor.type().bits() / Byte.SIZE);
    }

    private void describe(Node node, String otherRuntime) {
        node.all(Linear.class)
                .forEach((key, linear) ->
                        list.linear(key.equals(Node.WEIGHTS) ? node.name() : node.name() + "." + key, linear));
        node.all(Table.class).values().forEach(table -> describe(node.name(), table));
        long bytes = node.all(Tensor.class).values().stream()
                .mapToLong(GraphLayers::bytes)
                .sum();
        if (node.op().equals(Node.DEPTHWISE)) {
            Tensor weights = node.get(Node.WEIGHTS, Tensor.class);
            list.vectors(
                    node.name(),
                    weights.shape()[weights.rank() - 1],
                    "depthwise f32",
                    bytes,
                    weights.size(),
                    "depthwise");
        } else if (node.op().equals(Node.FOREIGN)) {
            list.vectors(node.name(), 0, node.text(Foreign.OPERATORS, ""), bytes, 0, otherRuntime);
        }
    }

    private void describe(String name, Table table) {
        if (table instanceof TrainTable train) {
            long parameters = (long) train.rows() * train.columns();
            Layer.Part part = new Layer.Part(Layer.Kind.LOW_RANK, train.toString(), train.bytes());
            Layer.Dense dense = new Layer.Dense(parameters, Float.BYTES * parameters, 0);
            list.whole(name, train.rows(), train.columns(), part, train.multiplies(), "java", dense);
        } else {
            list.table(name, ((Table.Stored) table).packed());
        }
    }
}
