package dev.pleat.loader.internal.onnx.export;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Curves;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An encoder as a graph, from a batch of ids that is padded at the end to its pooled vectors or its logits. */
public final class EncoderGraph {
    private static final int OPSET = 17;
    private static final String IDS = "input_ids";
    private static final String MASK = "attention_mask";
    private static final String TYPES = "token_type_ids";

    /** Far below any score or state. */
    private static final double HIDDEN = -1e30;

    private final Nodes nodes = new Nodes(OPSET, "encoder/");

    /** Each is [batch, tokens, 1]. The second is 0 for a token and very low for padding. */
    private final String present;

    private final String penalty;

    private EncoderGraph() {
        present = nodes.unsqueeze(real(MASK), 2);
        penalty = nodes.op("Mul", nodes.op("Sub", nodes.scalar(1), present), nodes.scalar(HIDDEN));
    }

    public static Definition of(String name, Transformer model) {
        if (model.readout() == null) {
            throw new PleatException(
                    name
                            + " writes text, and only networks and encoders can be written as ONNX. Use the checkpoint format.");
        }
        if (!model.readout().prefix().isEmpty() || model.readout().lowercased()) {
            Logger.getLogger("dev.pleat")
                    .warning("The file takes ids, so before tokenizing a text for it, put '"
                            + model.readout().prefix() + "' in front"
                            + (model.readout().lowercased() ? " and make it lower case." : "."));
        }
        return new Definition(
                new EncoderGraph().graph(model, model.readout()), Collections.singletonMap("", OPSET), null);
    }

    private Graph graph(Transformer model, Readout readout) {
        String hidden = embed(model.embedding());
        for (Block block : model.blocks()) {
            for (Residual<?> residual : block.residuals()) {
                String input = norm(residual.before(), hidden);
                String update = residual.sublayer() instanceof Attention attention
                        ? attend(attention, input)
                        : mlp((Mlp) residual.sublayer(), input);
                hidden = norm(residual.afterSum(), nodes.op("Add", hidden, norm(residual.after(), update)));
            }
        }
        String result = pool(readout.pooling(), norm(model.finalNorm(), hidden));
        if (readout.normalized()) {
            result = nodes.op(
                    "Div",
                    result,
                    nodes.op(
                            "Max",
                            nodes.add(nodes.node("ReduceL2", result).with("axes", new int[] {1})),
                            nodes.scalar(1e-12)));
        }
        Readout.Classifier classifier = readout.classifier();
        if (classifier != null) {
            result = linear(
                    model.head(),
                    nodes.op(
                            classifier.squash() == Readout.Squash.TANH ? "Tanh" : "Relu",
                            linear(classifier.pooler(), result)));
        }
        String output = nodes.add(Node.of("Identity", classifier == null ? "embeddings" : "logits", result));
        List<TensorSpec> inputs = Stream.of(IDS, MASK, TYPES)
                .limit(hasTypes(model.embedding()) ? 3 : 2)
                .map(name -> new TensorSpec(name, Tensor.Type.INT64, Arrays.asList(TensorSpec.ANY, TensorSpec.ANY)))
                .collect(Collectors.toList());
        int width = classifier == null ? model.width() : classifier.labels().size();
        return nodes.graph(
                inputs,
                Collections.singletonList(
                        new TensorSpec(output, Tensor.Type.FLOAT, Arrays.asList(TensorSpec.ANY, width))),
                Collections.emptyMap());
    }

    private static boolean hasTypes(Embedding embedding) {
        return embedding.types() != null && embedding.types().rows() > 1;
    }

    private String real(String value) {
        return nodes.add(nodes.node("Cast", value).with("to", ElementTypes.code(Tensor.Type.FLOAT)));
    }

    private String lookup(Packed table, String ids) {
        return nodes.add(nodes.node(Node.LOOKUP, ids).with(Node.WEIGHTS, new Table.Stored(table)));
    }

    private String linear(@Nullable Linear linear, String input) {
        return linear == null ? input : nodes.add(nodes.node(Node.LINEAR, input).with(Node.WEIGHTS, linear));
    }

    private String embed(Embedding embedding) {
        String hidden = lookup(embedding.tokens(), IDS);
        hidden = linear(
                embedding.projection(),
                embedding.scale() == 1 ? hidden : nodes.op("Mul", hidden, nodes.scalar(embedding.scale())));
        if (embedding.positions() != null) {
            String first = nodes.whole(embedding.positionOffset());
            String end = nodes.op("Add", first, nodes.gather(nodes.op("Shape", IDS), nodes.whole(1), 0));
            hidden = nodes.op(
                    "Add", hidden, lookup(embedding.positions(), nodes.op("Range", first, end, nodes.whole(1))));
        }
        if (embedding.types() != null) {
            hidden = nodes.op("Add", hidden, lookup(embedding.types(), hasTypes(embedding) ? TYPES : nodes.whole(0)));
        }
        return norm(embedding.norm(), hidden);
    }

    private String norm(@Nullable Norm norm, String input) {
        if (norm == null) {
            return input;
        }
        String bias = nodes.vector(norm.bias() == null ? new float[norm.width()] : norm.bias());
        if (norm.centred()) {
            return nodes.add(nodes.node("LayerNormalization", input, nodes.vector(norm.gain()), bias)
                    .with("epsilon", norm.epsilon()));
        }
        String squares = nodes.add(
                nodes.node("ReduceMean", nodes.op("Mul", input, input)).with("axes", new int[] {-1}));
        String unit = nodes.op("Div", input, nodes.op("Sqrt", nodes.op("Add", squares, nodes.scalar(norm.epsilon()))));
        return nodes.op("Add", nodes.op("Mul", unit, nodes.vector(norm.gain())), bias);
    }

    private String attend(Attention attention, String input) {
        Heads heads = attention.heads();
        if (heads.causal() || attention.rotary() != null || attention.norms().anyMatch(Objects::nonNull)) {
            throw new PleatException(
                    "An encoder with causal attention, rotary positions or norms of heads cannot be written as ONNX.");
        }
        UnaryOperator<String> shared = value -> {
            String split = nodes.reshape(value, 0, 0, heads.keyValueHeads(), heads.width());
            return Arrays.equals(
                            heads.keyValueHeadOf(),
                            IntStream.range(0, heads.keyValueHeads()).toArray())
                    ? split
                    : nodes.gather(split, nodes.list(heads.keyValueHeadOf()), 2);
        };
        String queries = nodes.reshape(
                linear(attention.queryTurn(), linear(attention.query(), input)),
                0,
                0,
                heads.queryHeads(),
                heads.width());
        String keys = shared.apply(linear(attention.keyTurn(), linear(attention.key(), input)));
        String scores = nodes.op(
                "Mul",
                nodes.op("MatMul", nodes.transpose(queries, 0, 2, 1, 3), nodes.transpose(keys, 0, 2, 3, 1)),
                nodes.scalar(heads.scale()));
        String weights = nodes.op("Softmax", nodes.op("Add", scores, nodes.reshape(penalty, 0, 1, 1, -1)));
        String mixed = nodes.op(
                "MatMul", weights, nodes.transpose(shared.apply(linear(attention.value(), input)), 0, 2, 1, 3));
        return linear(attention.output(), nodes.reshape(nodes.transpose(mixed, 0, 2, 1, 3), 0, 0, -1));
    }

    private String mlp(Mlp mlp, String input) {
        String up = linear(mlp.up(), input);
        return linear(
                mlp.down(),
                mlp.gate() == null
                        ? activate(mlp.activation(), up)
                        : nodes.op("Mul", activate(mlp.activation(), linear(mlp.gate(), input)), up));
    }

    private String activate(Activation activation, String x) {
        return switch (activation) {
            case RELU -> nodes.op("Relu", x);
            case SILU -> nodes.op("Mul", x, nodes.op("Sigmoid", x));
            case GELU ->
                nodes.op(
                        "Mul",
                        nodes.op(
                                "Mul",
                                x,
                                nodes.op(
                                        "Add",
                                        nodes.op("Erf", nodes.op("Div", x, nodes.scalar(Math.sqrt(2)))),
                                        nodes.scalar(1))),
                        nodes.scalar(0.5));
            case GELU_TANH ->
                nodes.op(
                        "Mul",
                        x,
                        nodes.op(
                                "Sigmoid",
                                nodes.op(
                                        "Mul",
                                        x,
                                        nodes.op(
                                                "Add",
                                                nodes.op("Mul", nodes.op("Mul", x, x), nodes.scalar(Curves.TANH_CUBIC)),
                                                nodes.scalar(Curves.TANH_LINEAR)))));
        };
    }

    private String pool(Readout.Pooling pooling, String hidden) {
        UnaryOperator<String> sum =
                value -> nodes.add(nodes.node("ReduceSum", value, nodes.list(1)).with("keepdims", 0));
        Supplier<String> total = () -> sum.apply(nodes.op("Mul", hidden, present));
        return switch (pooling) {
            case FIRST -> nodes.gather(hidden, nodes.whole(0), 1);
            case MEAN -> nodes.op("Div", total.get(), sum.apply(present));
            case ROOT_MEAN -> nodes.op("Div", total.get(), nodes.op("Sqrt", sum.apply(present)));
            case MAX ->
                nodes.add(nodes.node("ReduceMax", nodes.op("Add", hidden, penalty))
                        .with("axes", new int[] {1})
                        .with("keepdims", 0));
            case LAST -> {
                String toCome =
                        nodes.add(nodes.node("CumSum", present, nodes.whole(1)).with("reverse", 1));
                yield sum.apply(nodes.op("Mul", hidden, real(nodes.op("Equal", toCome, nodes.scalar(1)))));
            }
        };
    }
}
