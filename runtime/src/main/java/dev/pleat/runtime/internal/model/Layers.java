package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Describes a model for its users. A matrix that several layers share counts toward the first. */
public final class Layers {
    private final Device device;
    private final List<Layer> layers = new ArrayList<>();
    private final Set<Object> counted = new HashSet<>();

    private Layers(Device device) {
        this.device = device;
    }

    public static List<Layer> of(Engine engine) {
        return engine.exclusively(() -> new Layers(engine.device()).describe(engine.transformer()));
    }

    private List<Layer> describe(Transformer model) {
        table("embedding.tokens", model.embedding().tokens());
        linear("embedding.projection", model.embedding().projection());
        table("embedding.positions", model.embedding().positions());
        for (int i = 0; i < model.blocks().size(); i++) {
            for (Residual<?> residual : model.blocks().get(i).residuals()) {
                String name = "blocks." + i + (residual.sublayer() instanceof Attention ? ".attention." : ".mlp.");
                norm(name + "norm", residual.before());
                sublayer(name, residual.sublayer());
                norm(name + "outputNorm", residual.after());
                norm(name + "sumNorm", residual.afterSum());
            }
        }
        norm("finalNorm", model.finalNorm());
        linear("head", model.head());
        return Collections.unmodifiableList(layers);
    }

    private void sublayer(String name, Sublayer sublayer) {
        if (sublayer instanceof Attention attention) {
            linear(name + "query", attention.query());
            linear(name + "key", attention.key());
            linear(name + "value", attention.value());
            norm(name + "queryNorm", attention.queryNorm());
            norm(name + "keyNorm", attention.keyNorm());
            linear(name + "queryTurn", attention.queryTurn());
            linear(name + "keyTurn", attention.keyTurn());
            linear(name + "output", attention.output());
        } else if (sublayer instanceof Mlp mlp) {
            linear(name + "gate", mlp.gate());
            linear(name + "up", mlp.up());
            linear(name + "down", mlp.down());
        }
    }

    private void table(String name, @Nullable Packed table) {
        if (table != null) {
            String form = table.encoding().toString();
            layers.add(new Layer(name, table.rows(), table.columns(), form, newBytes(table), 0, "gather"));
        }
    }

    private void linear(String name, @Nullable Linear linear) {
        if (linear != null) {
            Form form = linear.form();
            long bytes = linear.bias() == null ? 0 : (long) Float.BYTES * linear.outputs();
            Set<String> kernels = new LinkedHashSet<>();
            for (Packed matrix : form.matrices()) {
                bytes += newBytes(matrix);
                kernels.add(device.kernel(matrix));
            }
            for (Form leaf : form.leaves()) {
                bytes += counted.add(leaf) ? leaf.arrayBytes() : 0;
            }
            String kernel = kernels.isEmpty() ? "transform" : String.join(", ", kernels);
            layers.add(
                    new Layer(name, form.inputs(), form.outputs(), form.toString(), bytes, form.multiplies(), kernel));
        }
    }

    private void norm(String name, @Nullable Norm norm) {
        if (norm != null) {
            String form = norm.centred() ? "layer norm" : "rms norm";
            layers.add(new Layer(name, norm.width(), norm.width(), form, norm.bytes(), 0, "normalize"));
        }
    }

    private long newBytes(Packed matrix) {
        return counted.add(matrix) ? matrix.bytes() : 0;
    }
}
