package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.layers.LayerList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Lists a transformer's layers for its users, in the order that they run. */
public final class Layers {
    private final LayerList list;

    private Layers(LayerList list) {
        this.list = list;
    }

    public static List<Layer> of(Engine engine) {
        Transformer model = engine.transformer();
        LayerList list = new LayerList(engine.device(), model.embedding().tokens());
        return engine.exclusively(() -> new Layers(list).describe(model));
    }

    private List<Layer> describe(Transformer model) {
        table("embedding.tokens", model.embedding().tokens());
        linear("embedding.projection", model.embedding().projection());
        table("embedding.positions", model.embedding().positions());
        table("embedding.types", model.embedding().types());
        norm("embedding.norm", model.embedding().norm());
        for (int i = 0; i < model.blocks().size(); i++) {
            memory("blocks." + i + ".memory.", model.blocks().get(i).memory());
            residual("blocks." + i + ".attention", model.blocks().get(i).attention(), model.width());
            residual("blocks." + i + ".mlp", model.blocks().get(i).mlp(), model.width());
        }
        norm("finalNorm", model.finalNorm());
        linear("pooler", model.linears().get("pooler"));
        linear("head", model.output());
        return list.layers();
    }

    private void residual(String name, @Nullable Residual<?> residual, int width) {
        if (residual == null) {
            list.dropped(name, width);
            return;
        }
        if (residual.connection() != null) {
            norm(name + ".streamNorm", residual.connection().norm());
            extra(name + ".streams", residual.connection().gates());
        }
        norm(name + ".norm", residual.before());
        sublayer(name + ".", residual.sublayer());
        norm(name + ".outputNorm", residual.after());
        norm(name + ".sumNorm", residual.afterSum());
    }

    private void memory(String name, @Nullable NgramMemory memory) {
        if (memory == null) {
            return;
        }
        for (int i = 0; i < memory.tables().size(); i++) {
            table(name + "tables." + i, memory.tables().get(i));
        }
        linear(name + "key", memory.key());
        linear(name + "value", memory.value());
        long bytes = memory.vectorBytes()
                + memory.norms().stream().mapToLong(Norm::bytes).sum();
        list.vectors(name + "vectors", memory.value().outputs(), "norms and convolution", bytes, 0, "rows");
    }

    private void sublayer(String name, Sublayer sublayer) {
        if (sublayer instanceof Attention attention) {
            linear(name + "query", attention.query());
            linear(name + "key", attention.key());
            linear(name + "value", attention.value());
            norm(name + "queryNorm", attention.queryNorm());
            norm(name + "keyNorm", attention.keyNorm());
            extra(name + "queryTurn", attention.queryTurn());
            extra(name + "keyTurn", attention.keyTurn());
            linear(name + "output", attention.output());
        } else if (sublayer instanceof Mlp mlp) {
            linear(name + "gate", mlp.gate());
            linear(name + "up", mlp.up());
            linear(name + "down", mlp.down());
        }
    }

    private void table(String name, @Nullable Packed table) {
        if (table != null) {
            list.table(name, table);
        }
    }

    private void linear(String name, @Nullable Linear linear) {
        if (linear != null) {
            list.linear(name, linear);
        }
    }

    private void extra(String name, @Nullable Linear linear) {
        if (linear != null) {
            list.extraLinear(name, linear);
        }
    }

    private void norm(String name, @Nullable Norm norm) {
        if (norm != null) {
            list.vectors(name, norm.width(), norm.centred() ? "layer norm" : "rms norm", norm.bytes(), 0, "normalize");
        }
    }
}
