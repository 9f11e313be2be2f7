package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.onnx.export.PlainGraph;
import dev.pleat.loader.internal.protobuf.Message;
import dev.pleat.loader.internal.tensor.TensorBytes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Foreign;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** Writes graphs as ONNX files. */
public final class OnnxWriter {
    /** The oldest version of the format that has 4-bit integers. */
    private static final int IR_VERSION = 10;

    private OnnxWriter() {}

    /** Writes a network with its factors kept, and returns the file's size. */
    public static long write(Definition definition, PendingFile file) {
        Message model = model(graph(PlainGraph.of(definition)), definition.opsets());
        if (model.size() > Integer.MAX_VALUE) {
            throw new PleatException(
                    "As floats the model has " + model.size() / 1_000_000 + " MB, and an ONNX file holds 2 GiB.");
        }
        try {
            model.writeTo(file.channel());
            file.commit();
            return model.size();
        } catch (IOException e) {
            throw FileFailure.writing(file.target().toString(), e);
        }
    }

    /** The model of a {@link Node#FOREIGN} node, for inputs of these types. */
    public static byte[] part(Node node, List<Tensor.Type> types, Map<String, Integer> opsets) {
        Message graph = new Message().text(2, node.name()).fields(foreign(node));
        for (int i = 0; i < types.size(); i++) {
            graph.message(11, spec(new TensorSpec(node.input(i), types.get(i), null)));
        }
        node.outputs().forEach(name -> graph.message(12, new Message().text(1, name)));
        return model(graph, opsets).toBytes();
    }

    private static ByteBuffer foreign(Node node) {
        return ByteBuffer.wrap(TensorBytes.write(node.get(Foreign.NODES, Tensor.class)));
    }

    private static Message model(Message graph, Map<String, Integer> opsets) {
        Message model = new Message().integer(1, IR_VERSION).text(2, "Pleat").message(7, graph);
        opsets.forEach((domain, version) ->
                model.message(8, new Message().text(1, domain).integer(2, version)));
        return model;
    }

    private static Message graph(Graph graph) {
        Message message = new Message().text(2, "graph");
        for (Node node : graph.nodes()) {
            if (node.op().equals(Node.FOREIGN)) {
                message.fields(foreign(node));
            } else {
                message.message(1, node(node));
            }
        }
        graph.constants().forEach((name, tensor) -> message.message(5, TensorProto.write(name, tensor)));
        graph.inputs().forEach(spec -> message.message(11, spec(spec)));
        graph.outputs().forEach(spec -> message.message(12, spec(spec)));
        return message;
    }

    private static Message spec(TensorSpec spec) {
        Message tensor = new Message().integer(1, ElementTypes.code(spec.type()));
        if (spec.shape() != null) {
            Message shape = new Message();
            spec.shape()
                    .forEach(size ->
                            shape.message(1, size == TensorSpec.ANY ? new Message() : new Message().integer(1, size)));
            tensor.message(2, shape);
        }
        return new Message().text(1, spec.name()).message(2, new Message().message(1, tensor));
    }

    /** Nodes go unnamed, since names must differ and a layer may have become several nodes. */
    private static Message node(Node node) {
        Message message = new Message();
        node.inputs().forEach(name -> message.text(1, name));
        node.outputs().forEach(name -> message.text(2, name));
        int dot = node.op().lastIndexOf('.');
        message.text(4, node.op().substring(dot + 1)).text(7, node.op().substring(0, Math.max(0, dot)));
        node.attributes().forEach((key, value) -> message.message(5, attribute(new Message().text(1, key), value)));
        return message;
    }

    private static Message attribute(Message message, Object value) {
        if (value instanceof Float real) {
            return message.real(2, real).integer(20, 1);
        } else if (value instanceof Long whole) {
            return message.integer(3, whole).integer(20, 2);
        } else if (value instanceof String text) {
            return message.text(4, text).integer(20, 3);
        } else if (value instanceof Tensor tensor) {
            return message.message(5, TensorProto.write("", tensor)).integer(20, 4);
        } else if (value instanceof Graph graph) {
            return message.message(6, graph(graph)).integer(20, 5);
        } else if (value instanceof float[] reals) {
            IntStream.range(0, reals.length).forEach(i -> message.real(7, reals[i]));
            return message.integer(20, 6);
        } else if (value instanceof long[] wholes) {
            Arrays.stream(wholes).forEach(whole -> message.integer(8, whole));
            return message.integer(20, 7);
        }
        Arrays.stream((String[]) value).forEach(text -> message.text(9, text));
        return message.integer(20, 8);
    }
}
