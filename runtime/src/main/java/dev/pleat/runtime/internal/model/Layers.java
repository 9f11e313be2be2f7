package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Describes a model for its users. What several layers share counts toward the first. */
public final class Layers {
    private static final Layer.Dense NOTHING = new Layer.Dense(0, 0, 0);

    private final Device device;
    private final Packed tokens;
    private final FormParts parts;
    private final List<Layer> layers = new ArrayList<>();

    private Layers(Device device, Packed tokens) {
        this.device = device;
        this.tokens = tokens;
        parts = new FormParts(tokens);
    }

    public static List<Layer> of(Engine engine) {
        Transformer model = engine.transformer();
        return engine.exclusively(
                () -> new Layers(engine.device(), model.embedding().tokens()).describe(model));
    }

    private List<Layer> describe(Transformer model) {
        table("embedding.tokens", tokens);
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
        return Collections.unmodifiableList(layers);
    }

    private void residual(String name, @Nullable Residual<?> residual, int width) {
        if (residual == null) {
            layers.add(new Layer(name, width, width, "dropped", 0, 0, "none", Collections.emptyList(), NOTHING));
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
        vectors(name + "vectors", memory.value().outputs(), "norms and convolution", bytes, "rows");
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
            layers.add(describe(name, table, parts));
        }
    }

    public static Layer describe(String name, Packed table, FormParts parts) {
        Layer.Part part = parts.of(table);
        Layer.Dense dense = new Layer.Dense(
                (long) table.rows() * table.columns(), denseBytes(table.rows(), table.columns(), table), 0);
        return new Layer(
                name,
                table.rows(),
                table.columns(),
                part.form(),
                part.bytes(),
                0,
                "gather",
                Collections.singletonList(part),
                dense);
    }

    private void linear(String name, @Nullable Linear linear) {
        if (linear != null) {
            add(name, linear, dense(linear, tokens));
        }
    }

    /** A map that a dense model does not have. */
    private void extra(String name, @Nullable Linear linear) {
        if (linear != null) {
            add(name, linear, NOTHING);
        }
    }

    private void add(String name, Linear linear, Layer.Dense dense) {
        layers.add(describe(name, linear, dense, parts, device));
    }

    public static Layer describe(String name, Linear linear, Layer.Dense dense, FormParts parts, Device device) {
        Form form = linear.form();
        List<Layer.Part> found = new ArrayList<>();
        String text = parts.describe(form, found);
        if (linear.bias() != null) {
            found.add(new Layer.Part(Layer.Kind.VECTOR, "bias", (long) Float.BYTES * linear.outputs()));
        }
        String kernels = form.matrices().stream().map(device::kernel).distinct().collect(Collectors.joining(", "));
        return new Layer(
                name,
                form.inputs(),
                form.outputs(),
                text,
                found.stream().mapToLong(Layer.Part::bytes).sum(),
                form.multiplies(),
                kernels.isEmpty() ? "transform" : kernels,
                found,
                dense);
    }

    /** A map as one matrix, unless that is the table of tokens, which is counted elsewhere. */
    public static Layer.Dense dense(Linear linear, @Nullable Packed tokens) {
        long weights = (long) linear.inputs() * linear.outputs();
        long biases = linear.bias() == null ? 0 : linear.outputs();
        Packed largest = linear.form().leaves().stream()
                .filter(leaf -> leaf instanceof Matrix)
                .max(Comparator.comparingLong(Form::multiplies))
                .map(leaf -> leaf.matrices().get(0))
                .orElse(null);
        if (tokens != null && tokens.equals(largest)) {
            return new Layer.Dense(biases, Float.BYTES * biases, weights);
        }
        long bytes = largest == null ? Float.BYTES * weights : denseBytes(linear.outputs(), linear.inputs(), largest);
        return new Layer.Dense(weights + biases, bytes + Float.BYTES * biases, weights);
    }

    private static long denseBytes(int rows, int columns, Packed like) {
        return new Packed.Shape(
                        rows, columns, like.encoding().dense(), like.shape().layout())
                .bytes();
    }

    private void norm(String name, @Nullable Norm norm) {
        if (norm != null) {
            vectors(name, norm.width(), norm.centred() ? "layer norm" : "rms norm", norm.bytes(), "normalize");
        }
    }

    private void vectors(String name, int width, String form, long bytes, String kernel) {
        List<Layer.Part> all = Collections.singletonList(new Layer.Part(Layer.Kind.VECTOR, form, bytes));
        layers.add(new Layer(
                name, width, width, form, bytes, 0, kernel, all, new Layer.Dense(bytes / Float.BYTES, bytes, 0)));
    }
}
