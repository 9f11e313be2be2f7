package dev.pleat.loader.internal.manifest;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.loader.internal.tensor.TensorBytes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.ImagePreparation;
import dev.pleat.runtime.internal.network.Table;
import dev.pleat.runtime.internal.network.TrainTable;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** A network in a manifest. See docs/format.md. */
final class NetworkJson {
    private NetworkJson() {}

    static Fields write(Definition definition, TensorNames tensors) {
        return new Fields()
                .put("opsets", definition.opsets())
                .put("graph", graph("", definition.graph(), tensors))
                .putIfPresent(
                        "images",
                        definition.images(),
                        images -> new Fields()
                                .put("shorterSide", images.shorterSide())
                                .put("resized", images.resized())
                                .put("filter", images.filter())
                                .put("cropped", images.cropped())
                                .put("centreRoundsToEven", images.centreRoundsToEven())
                                .put("factors", tensors.vector("images.factors", images.factors()))
                                .put("terms", tensors.vector("images.terms", images.terms())));
    }

    static Definition read(Node node, NamedTensors tensors) {
        node.only("opsets", "graph", "images");
        Map<String, Integer> opsets = each(node.get("opsets"), Node::natural);
        return node.build(() -> new Definition(
                graph(node.get("graph"), tensors),
                opsets,
                node.get("images").ifPresent(images -> images(images, tensors))));
    }

    private static ImagePreparation images(Node node, NamedTensors tensors) {
        node.only("shorterSide", "resized", "filter", "cropped", "centreRoundsToEven", "factors", "terms");
        return new ImagePreparation(
                node.get("shorterSide").natural(),
                sizes(node.get("resized")),
                node.get("filter").constant("filter", ImagePreparation.Filter.class),
                sizes(node.get("cropped")),
                node.get("centreRoundsToEven").bool(),
                tensors.vector(node.get("factors")),
                tensors.vector(node.get("terms")));
    }

    private static int[] sizes(Node node) {
        return node.integers(0, Integer.MAX_VALUE);
    }

    private static <T> Map<String, T> each(Node node, Function<Node, T> reader) {
        Map<String, T> entries = new HashMap<>();
        node.keys().forEach(key -> entries.put(key, reader.apply(node.get(key))));
        return entries;
    }

    /** Tensors are named by their places, since a file's own names may be anything. */
    private static Fields graph(String prefix, Graph graph, TensorNames tensors) {
        List<Fields> nodes = new ArrayList<>();
        for (var node : graph.nodes()) {
            Fields attributes = new Fields();
            String place = prefix + "nodes." + nodes.size() + ".";
            node.attributes().forEach((key, value) -> attributes.put(key, attribute(place + key, value, tensors)));
            nodes.add(new Fields()
                    .put("name", node.name())
                    .put("op", node.op())
                    .put("inputs", node.inputs())
                    .put("outputs", node.outputs())
                    .put("attributes", attributes));
        }
        Fields constants = new Fields();
        int number = 0;
        for (Map.Entry<String, Tensor> constant : graph.constants().entrySet()) {
            constants.put(constant.getKey(), tensor(prefix + "constants." + number++, constant.getValue(), tensors));
        }
        return new Fields()
                .put("inputs", specs(graph.inputs()))
                .put("outputs", specs(graph.outputs()))
                .put("nodes", nodes)
                .put("constants", constants);
    }

    private static Graph graph(Node graph, NamedTensors tensors) {
        graph.only("inputs", "outputs", "nodes", "constants");
        return new Graph(
                graph.get("inputs").list(NetworkJson::spec),
                graph.get("outputs").list(NetworkJson::spec),
                graph.get("nodes")
                        .list(node -> new dev.pleat.runtime.internal.network.Node(
                                node.only("name", "op", "inputs", "outputs", "attributes")
                                        .get("name")
                                        .string(),
                                node.get("op").string(),
                                node.get("inputs").list(Node::string),
                                node.get("outputs").list(Node::string),
                                each(node.get("attributes"), value -> attribute(value, tensors)))),
                each(graph.get("constants"), value -> tensor(value, tensors)));
    }

    private static List<Fields> specs(List<TensorSpec> specs) {
        return specs.stream()
                .map(spec -> new Fields()
                        .put("name", spec.name())
                        .put("type", spec.type())
                        .put("shape", spec.shape()))
                .collect(Collectors.toList());
    }

    private static TensorSpec spec(Node node) {
        return new TensorSpec(
                node.only("name", "type", "shape").get("name").string(),
                node.get("type").constant("type", Tensor.Type.class),
                node.get("shape")
                        .ifPresent(shape -> shape.list(size -> size.integer(TensorSpec.ANY, Integer.MAX_VALUE))));
    }

    /** Floats go as tensors, since JSON has no infinity. */
    private static Fields attribute(String name, Object value, TensorNames tensors) {
        if (value instanceof Float real) {
            return new Fields().put("real", tensor(name, Tensor.of(new float[] {real}), tensors));
        } else if (value instanceof float[] reals) {
            return new Fields().put("reals", tensor(name, Tensor.of(reals, reals.length), tensors));
        } else if (value instanceof Tensor tensor) {
            return new Fields().put("tensor", tensor(name, tensor, tensors));
        } else if (value instanceof Graph graph) {
            return new Fields().put("graph", graph(name + ".", graph, tensors));
        } else if (value instanceof Linear linear) {
            return new Fields().put("linear", FormJson.writeLinear(name, linear, tensors));
        } else if (value instanceof Table.Stored table) {
            return new Fields().put("table", tensors.matrix(name, table.packed()));
        } else if (value instanceof TrainTable table) {
            List<Fields> cores = new ArrayList<>();
            table.cores()
                    .forEach(core -> cores.add(tensor(
                            name + "." + cores.size(),
                            Tensor.of(core.values(), core.digits(), core.left(), core.columns(), core.right()),
                            tensors)));
            return new Fields()
                    .put("train", new Fields().put("rows", table.rows()).put("cores", cores));
        }
        return new Fields()
                .put(
                        value instanceof Long
                                ? "whole"
                                : value instanceof long[] ? "wholes" : value instanceof String ? "text" : "texts",
                        value);
    }

    private static Object attribute(Node node, NamedTensors tensors) {
        if (node.keys().size() != 1) {
            throw node.invalid("should have one key");
        }
        String kind = node.keys().iterator().next();
        Node value = node.get(kind);
        return value.<Object>build(() -> switch (kind) {
            case "whole" -> value.whole(Long.MIN_VALUE, Long.MAX_VALUE);
            case "wholes" ->
                value.list(item -> item.whole(Long.MIN_VALUE, Long.MAX_VALUE)).stream()
                        .mapToLong(Long::longValue)
                        .toArray();
            case "text" -> value.string();
            case "texts" -> value.list(Node::string).toArray(new String[0]);
            case "real" -> (float) tensor(value, tensors).reshaped().get(0);
            case "reals" -> Constant.of(tensor(value, tensors)).floats();
            case "tensor" -> tensor(value, tensors);
            case "graph" -> graph(value, tensors);
            case "linear" -> FormJson.readLinear(value, tensors, tensors::matrix);
            case "table" -> new Table.Stored(tensors.table(value));
            case "train" ->
                new TrainTable(
                        value.only("rows", "cores").get("rows").natural(),
                        value.get("cores").list(core -> core(core, tensors)));
            default -> throw node.unknown("kind of attribute", kind);
        });
    }

    private static TrainTable.Core core(Node node, NamedTensors tensors) {
        Tensor core = tensor(node, tensors);
        if (core.rank() != 4 || core.type() != Tensor.Type.FLOAT) {
            throw node.invalid("should be floats with four axes");
        }
        int[] shape = core.shape();
        return new TrainTable.Core(shape[0], shape[1], shape[2], shape[3], core.floats());
    }

    /** Finite floats are stored as such, and anything else as its bytes, in words. */
    private static Fields tensor(String name, Tensor tensor, TensorNames tensors) {
        Fields fields = new Fields().put("type", tensor.type()).put("shape", tensor.shape());
        if (tensor.size() == 0) {
            return fields;
        } else if (tensor.type() == Tensor.Type.FLOAT
                && IntStream.range(0, tensor.size()).mapToDouble(tensor::get).allMatch(Double::isFinite)) {
            return fields.put("floats", tensors.vector(name, tensor.floats()));
        }
        byte[] bytes = TensorBytes.write(tensor);
        int[] words = new int[Sizes.divideUp(bytes.length, Integer.BYTES)];
        ByteBuffer.wrap(Arrays.copyOf(bytes, words.length * Integer.BYTES))
                .order(LITTLE_ENDIAN)
                .asIntBuffer()
                .get(words);
        return fields.put("words", tensors.indices(name, words));
    }

    private static Tensor tensor(Node node, NamedTensors tensors) {
        Tensor.Type type =
                node.only("type", "shape", "floats", "words").get("type").constant("type", Tensor.Type.class);
        int[] shape = sizes(node.get("shape"));
        return node.build(() -> {
            if (node.get("floats").isPresent()) {
                return Tensor.of(tensors.vector(node.get("floats")), shape);
            }
            int[] words = node.get("words").isPresent() ? tensors.indices(node.get("words")) : new int[0];
            ByteBuffer bytes = ByteBuffer.allocate(words.length * Integer.BYTES).order(LITTLE_ENDIAN);
            bytes.asIntBuffer().put(words);
            int size = (int) Math.min(bytes.capacity(), TensorBytes.size(type.bits(), Shapes.sizeOf(shape)));
            return TensorBytes.read(type, FloatEncoding.F32, shape, ByteBuffer.wrap(bytes.array(), 0, size))
                    .tensor();
        });
    }
}
