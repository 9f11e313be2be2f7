package dev.pleat.runtime.internal.layers;

import dev.pleat.kernels.internal.device.Device;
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

/** Collects the layers that users see of a transformer or a network. What several share counts toward the first. */
public final class LayerList {
    private static final Layer.Dense NOTHING = new Layer.Dense(0, 0, 0);

    private final Device device;
    private final @Nullable Packed tokens;
    private final FormParts parts;
    private final List<Layer> layers = new ArrayList<>();

    /** @param tokens a transformer's token table, which its head may share */
    public LayerList(Device device, @Nullable Packed tokens) {
        this.device = device;
        this.tokens = tokens;
        parts = new FormParts(tokens);
    }

    public List<Layer> layers() {
        return Collections.unmodifiableList(layers);
    }

    public void table(String name, Packed table) {
        Layer.Dense dense = new Layer.Dense(
                (long) table.rows() * table.columns(), denseBytes(table.rows(), table.columns(), table), 0);
        whole(name, table.rows(), table.columns(), parts.of(table), 0, "gather", dense);
    }

    public void linear(String name, Linear linear) {
        linear(name, linear, dense(linear));
    }

    /** A map that a dense model does not have. */
    public void extraLinear(String name, Linear linear) {
        linear(name, linear, NOTHING);
    }

    /** Floats that compression leaves as they are, such as a norm's. */
    public void vectors(String name, int width, String form, long bytes, long multiplies, String kernel) {
        Layer.Part part = new Layer.Part(Layer.Kind.VECTOR, form, bytes);
        whole(name, width, width, part, multiplies, kernel, new Layer.Dense(bytes / Float.BYTES, bytes, multiplies));
    }

    /** The place of an attention or an MLP that is gone. */
    public void dropped(String name, int width) {
        layers.add(new Layer(name, width, width, "dropped", 0, 0, "none", Collections.emptyList(), NOTHING));
    }

    /** A layer of one part. */
    public void whole(
            String name, int inputs, int outputs, Layer.Part part, long multiplies, String kernel, Layer.Dense dense) {
        List<Layer.Part> only = Collections.singletonList(part);
        layers.add(new Layer(name, inputs, outputs, part.form(), part.bytes(), multiplies, kernel, only, dense));
    }

    private void linear(String name, Linear linear, Layer.Dense dense) {
        Form form = linear.form();
        List<Layer.Part> found = new ArrayList<>();
        String text = parts.describe(form, found);
        if (linear.bias() != null) {
            found.add(new Layer.Part(Layer.Kind.VECTOR, "bias", (long) Float.BYTES * linear.outputs()));
        }
        String kernels = form.matrices().stream().map(device::kernel).distinct().collect(Collectors.joining(", "));
        layers.add(new Layer(
                name,
                form.inputs(),
                form.outputs(),
                text,
                found.stream().mapToLong(Layer.Part::bytes).sum(),
                form.multiplies(),
                kernels.isEmpty() ? "transform" : kernels,
                found,
                dense));
    }

    /** A map as one matrix, unless that is the table of tokens, which is counted elsewhere. */
    private Layer.Dense dense(Linear linear) {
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
        Packed.Layout layout = like.shape().layout();
        return new Packed.Shape(rows, columns, like.encoding().dense(), layout).bytes();
    }
}
