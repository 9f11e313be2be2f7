package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Connection;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.NgramMemory;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Builds the transformer that a manifest describes. The parts' own constructors check that they fit together. */
final class TransformerReader {
    private final NamedTensors tensors;
    private final Dropped dropped;
    private final Map<Rotary, Rotary> rotaries = new HashMap<>();

    TransformerReader(NamedTensors tensors, Dropped dropped) {
        this.dropped = dropped;
        this.tensors = tensors;
    }

    Transformer transformer(Node node) {
        node.only("architecture", "contextLength", "embedding", "blocks", "finalNorm", "head", "readout");
        return node.build(() -> new Transformer(
                node.get("architecture").string(),
                embedding(node.get("embedding")),
                blocks(node.get("blocks")),
                node.get("finalNorm").ifPresent(this::norm),
                node.get("readout").isPresent() ? node.get("head").ifPresent(this::linear) : linear(node.get("head")),
                node.get("contextLength").natural(),
                node.get("readout").ifPresent(this::readout)));
    }

    private Readout readout(Node node) {
        node.only("maxTokens", "prefix", "lowercased", "pooling", "normalized", "classifier");
        return new Readout(
                node.get("maxTokens").natural(),
                node.get("prefix").string(),
                node.get("lowercased").bool(),
                node.get("pooling").constant("pooling", Readout.Pooling.class),
                node.get("normalized").bool(),
                node.get("classifier").ifPresent(this::classifier));
    }

    private Readout.Classifier classifier(Node node) {
        node.only("pooler", "squash", "labels", "scoring");
        return new Readout.Classifier(
                linear(node.get("pooler")),
                node.get("squash").constant("squash", Readout.Squash.class),
                node.get("labels").list(Node::string),
                node.get("scoring").constant("scoring", Readout.Scoring.class));
    }

    private Embedding embedding(Node node) {
        node.only("tokens", "scale", "projection", "positions", "positionOffset", "types", "norm");
        return node.build(() -> new Embedding(
                tensors.table(node.get("tokens")),
                orOne(node.get("scale")),
                node.get("projection").ifPresent(this::linear),
                node.get("positions").ifPresent(tensors::tableAsStored),
                orZero(node.get("positionOffset")),
                node.get("types").ifPresent(tensors::tableAsStored),
                node.get("norm").ifPresent(this::norm)));
    }

    private List<Block> blocks(Node node) {
        List<Block> blocks = new ArrayList<>();
        for (Node block : node.list(Function.identity())) {
            blocks.add(block(block, blocks.size()));
        }
        return blocks;
    }

    private Block block(Node node, int number) {
        node.only("attention", "mlp", "memory");
        return new Block(
                dropped.attention().contains(number)
                        ? null
                        : node.get("attention").ifPresent(attention -> residual(attention, this::attention)),
                dropped.mlp().contains(number) ? null : node.get("mlp").ifPresent(mlp -> residual(mlp, this::mlp)),
                node.get("memory").ifPresent(this::memory));
    }

    private <S extends Sublayer> Residual<S> residual(Node node, Function<Node, S> sublayer) {
        node.only("before", "sublayer", "after", "afterSum", "connection");
        return node.build(() -> new Residual<>(
                node.get("before").ifPresent(this::norm),
                sublayer.apply(node.get("sublayer")),
                node.get("after").ifPresent(this::norm),
                node.get("afterSum").ifPresent(this::norm),
                node.get("connection").ifPresent(this::connection)));
    }

    private Connection connection(Node node) {
        node.only("streams", "norm", "gates");
        return node.build(() -> new Connection(
                new Streams(node.get("streams").integers(0, Integer.MAX_VALUE)),
                norm(node.get("norm")),
                exact(node.get("gates"))));
    }

    private NgramMemory memory(Node node) {
        node.only(
                "tables",
                "padding",
                "orders",
                "key",
                "value",
                "queryNorm",
                "keyNorm",
                "outputNorm",
                "taps",
                "dilation");
        return node.build(() -> new NgramMemory(
                node.get("tables").list(tensors::table),
                orZero(node.get("padding")),
                node.get("orders").list(this::order),
                linear(node.get("key")),
                linear(node.get("value")),
                norm(node.get("queryNorm")),
                norm(node.get("keyNorm")),
                norm(node.get("outputNorm")),
                node.get("taps").list(tensors::vector),
                node.get("dilation").natural()));
    }

    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    private NgramMemory.Order order(Node node) {
        return new NgramMemory.Order(
                node.only("factors", "norm").get("factors").ifPresent(tensors::vector), norm(node.get("norm")));
    }

    private Attention attention(Node node) {
        node.only("query", "key", "value", "output", "heads", "queryNorm", "keyNorm", "rotary", "queryTurn", "keyTurn");
        return node.build(() -> new Attention(
                linear(node.get("query")),
                linear(node.get("key")),
                linear(node.get("value")),
                linear(node.get("output")),
                heads(node.get("heads")),
                node.get("queryNorm").ifPresent(this::norm),
                node.get("keyNorm").ifPresent(this::norm),
                node.get("rotary").ifPresent(this::rotary),
                node.get("queryTurn").ifPresent(this::exact),
                node.get("keyTurn").ifPresent(this::exact)));
    }

    private static Heads heads(Node node) {
        node.only("width", "keyValueHeads", "keyValueHeadOf", "scale", "window", "causal");
        return node.build(() -> new Heads(
                node.get("width").natural(),
                node.get("keyValueHeads").natural(),
                node.get("keyValueHeadOf").integers(0, Integer.MAX_VALUE),
                node.get("scale").single(),
                orZero(node.get("window")),
                !node.get("causal").isPresent() || node.get("causal").bool()));
    }

    /** Layers with equal rotaries get one instance, and so share its angles. */
    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    private Rotary rotary(Node node) {
        node.only("frequencies", "magnitude", "longFrequencies", "shortContext");
        Rotary rotary = node.build(() -> new Rotary(
                tensors.vector(node.get("frequencies")),
                orOne(node.get("magnitude")),
                node.get("longFrequencies").ifPresent(tensors::vector),
                orZero(node.get("shortContext"))));
        return rotaries.computeIfAbsent(rotary, Function.identity());
    }

    private Mlp mlp(Node node) {
        node.only("gate", "up", "down", "activation");
        return node.build(() -> new Mlp(
                node.get("gate").ifPresent(this::linear),
                linear(node.get("up")),
                linear(node.get("down")),
                node.get("activation").constant("activation", Activation.class)));
    }

    private Linear linear(Node node) {
        return FormJson.readLinear(node, tensors, tensors::matrix);
    }

    private Linear exact(Node node) {
        return FormJson.readLinear(node, tensors, tensors::matrixAsStored);
    }

    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    private Norm norm(Node node) {
        node.only("gain", "bias", "epsilon", "centred");
        return node.build(() -> new Norm(
                tensors.vector(node.get("gain")),
                node.get("bias").ifPresent(tensors::vector),
                node.get("epsilon").single(),
                node.get("centred").isPresent() && node.get("centred").bool()));
    }

    private static float orOne(Node node) {
        return node.isPresent() ? node.single() : 1;
    }

    private static int orZero(Node node) {
        return node.isPresent() ? node.natural() : 0;
    }
}
