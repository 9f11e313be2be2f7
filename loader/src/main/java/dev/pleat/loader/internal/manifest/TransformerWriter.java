package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.NgramMemory;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Describes a transformer in a manifest. {@link TransformerReader} is its mirror. */
final class TransformerWriter {
    private final TensorNames tensors;

    TransformerWriter(TensorNames tensors) {
        this.tensors = tensors;
    }

    Fields transformer(Transformer model) {
        Fields embedding = embedding(model.embedding());
        List<Object> blocks = numbered("blocks.", model.blocks(), this::block);
        return new Fields()
                .put("architecture", model.architecture())
                .put("contextLength", model.contextLength())
                .put("embedding", embedding)
                .put("blocks", blocks)
                .put("finalNorm", norm("finalNorm", model.finalNorm()))
                .put("head", linear("head", model.output()))
                .putIfPresent("readout", model.readout(), this::readout);
    }

    private Fields readout(Readout readout) {
        return new Fields()
                .put("maxTokens", readout.maxTokens())
                .put("prefix", readout.prefix())
                .put("lowercased", readout.lowercased())
                .put("pooling", readout.pooling())
                .put("normalized", readout.normalized())
                .putIfPresent(
                        "classifier",
                        readout.classifier(),
                        classifier -> new Fields()
                                .put("pooler", linear("pooler", classifier.pooler()))
                                .put("squash", classifier.squash())
                                .put("labels", classifier.labels())
                                .put("scoring", classifier.scoring()));
    }

    private Fields embedding(Embedding embedding) {
        return new Fields()
                .put("tokens", tensors.matrix("embedding.tokens", embedding.tokens()))
                .putUnless("scale", embedding.scale(), 1f)
                .put("projection", linear("embedding.projection", embedding.projection()))
                .putIfPresent("positions", embedding.positions(), table -> tensors.matrix("embedding.positions", table))
                .putUnless("positionOffset", embedding.positionOffset(), 0)
                .putIfPresent("types", embedding.types(), table -> tensors.matrix("embedding.types", table))
                .put("norm", norm("embedding.norm", embedding.norm()));
    }

    private Fields block(String name, Block block) {
        return new Fields()
                .putIfPresent("memory", block.memory(), memory -> memory(name + ".memory", memory))
                .put("attention", residual(name + ".attention", block.attention(), this::attention))
                .put("mlp", residual(name + ".mlp", block.mlp(), this::mlp));
    }

    private <S extends Sublayer> @Nullable Fields residual(
            String name, @Nullable Residual<S> residual, BiFunction<String, S, Fields> sublayer) {
        return residual == null
                ? null
                : new Fields()
                        .put("before", norm(name + ".before", residual.before()))
                        .put("sublayer", sublayer.apply(name, residual.sublayer()))
                        .put("after", norm(name + ".after", residual.after()))
                        .put("afterSum", norm(name + ".afterSum", residual.afterSum()))
                        .putIfPresent(
                                "connection",
                                residual.connection(),
                                connection -> new Fields()
                                        .put("streams", connection.streams().factors())
                                        .put("norm", norm(name + ".connection", connection.norm()))
                                        .put("gates", linear(name + ".streams", connection.gates())));
    }

    private Fields memory(String name, NgramMemory memory) {
        return new Fields()
                .put("tables", numbered(name + ".tables.", memory.tables(), tensors::matrix))
                .putUnless("padding", memory.padding(), 0)
                .put(
                        "orders",
                        numbered(
                                name + ".orders.",
                                memory.orders(),
                                (place, order) -> new Fields()
                                        .put("factors", tensors.vector(place + ".factors", order.factors()))
                                        .put("norm", norm(place, order.norm()))))
                .put("key", linear(name + ".key", memory.key()))
                .put("value", linear(name + ".value", memory.value()))
                .put("queryNorm", norm(name + ".queryNorm", memory.queryNorm()))
                .put("keyNorm", norm(name + ".keyNorm", memory.keyNorm()))
                .put("outputNorm", norm(name + ".outputNorm", memory.outputNorm()))
                .put(
                        "taps",
                        numbered(
                                name + ".taps.",
                                memory.taps(),
                                (place, tap) -> Objects.requireNonNull(tensors.vector(place, tap))))
                .put("dilation", memory.dilation());
    }

    private static <T> List<Object> numbered(String prefix, List<T> items, BiFunction<String, T, Object> writer) {
        List<Object> written = new ArrayList<>();
        items.forEach(item -> written.add(writer.apply(prefix + written.size(), item)));
        return written;
    }

    private Fields attention(String name, Attention attention) {
        return new Fields()
                .put("query", linear(name + ".query", attention.query()))
                .put("key", linear(name + ".key", attention.key()))
                .put("value", linear(name + ".value", attention.value()))
                .put("output", linear(name + ".output", attention.output()))
                .put("heads", heads(attention.heads()))
                .put("queryNorm", norm(name + ".queryNorm", attention.queryNorm()))
                .put("keyNorm", norm(name + ".keyNorm", attention.keyNorm()))
                .putIfPresent("rotary", attention.rotary(), rotary -> rotary(name + ".rotary", rotary))
                .put("queryTurn", linear(name + ".queryTurn", attention.queryTurn()))
                .put("keyTurn", linear(name + ".keyTurn", attention.keyTurn()));
    }

    private static Fields heads(Heads heads) {
        return new Fields()
                .put("width", heads.width())
                .put("keyValueHeads", heads.keyValueHeads())
                .put("keyValueHeadOf", heads.keyValueHeadOf())
                .put("scale", heads.scale())
                .putUnless("window", heads.window(), 0)
                .putUnless("causal", heads.causal(), true);
    }

    private Fields rotary(String name, Rotary rotary) {
        return new Fields()
                .put("frequencies", tensors.vector(name + ".frequencies", rotary.frequencies()))
                .putUnless("magnitude", rotary.magnitude(), 1f)
                .put("longFrequencies", tensors.vector(name + ".longFrequencies", rotary.longFrequencies()))
                .putUnless("shortContext", rotary.shortContext(), 0);
    }

    private Fields mlp(String name, Mlp mlp) {
        return new Fields()
                .put("gate", linear(name + ".gate", mlp.gate()))
                .put("up", linear(name + ".up", mlp.up()))
                .put("down", linear(name + ".down", mlp.down()))
                .put("activation", mlp.activation());
    }

    private @Nullable Fields linear(String name, @Nullable Linear linear) {
        return linear == null ? null : FormJson.writeLinear(name, linear, tensors);
    }

    private @Nullable Fields norm(String name, @Nullable Norm norm) {
        return norm == null
                ? null
                : new Fields()
                        .put("gain", tensors.vector(name + ".gain", norm.gain()))
                        .put("bias", tensors.vector(name + ".bias", norm.bias()))
                        .put("epsilon", norm.epsilon())
                        .putUnless("centred", norm.centred(), false);
    }
}
