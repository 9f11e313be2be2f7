package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import java.util.ArrayList;
import java.util.List;

/** A linear map in a manifest: a tree of forms whose leaves name tensors. */
final class FormJson {
    private FormJson() {}

    static Fields writeLinear(String name, Linear linear, TensorNames tensors) {
        return new Fields()
                .put("form", write(name, linear.form(), tensors))
                .put("bias", tensors.vector(name + ".bias", linear.bias()));
    }

    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    static Linear readLinear(Node node, NamedTensors tensors) {
        node.only("form", "bias");
        return node.build(() ->
                new Linear(read(node.get("form"), tensors), node.get("bias").ifPresent(tensors::vector)));
    }

    private static Fields write(String name, Form form, TensorNames tensors) {
        if (form instanceof Matrix matrix) {
            return new Fields().put("type", "matrix").put("matrix", tensors.matrix(name, matrix.packed()));
        }
        if (form instanceof Chain) {
            return new Fields().put("type", "chain").put("parts", writeParts(name, form, tensors));
        }
        throw new PleatException("The form " + form + " of " + name + " cannot be saved.");
    }

    private static Form read(Node node, NamedTensors tensors) {
        String type = node.get("type").string();
        return node.build(() -> switch (type) {
            case "matrix" ->
                new Matrix(tensors.matrix(node.only("type", "matrix").get("matrix")));
            case "chain" -> new Chain(readParts(node, tensors));
            default -> throw node.unknown("form", type);
        });
    }

    private static List<Fields> writeParts(String name, Form form, TensorNames tensors) {
        List<Fields> parts = new ArrayList<>();
        for (Form part : form.parts()) {
            parts.add(write(name + "." + parts.size(), part, tensors));
        }
        return parts;
    }

    private static List<Form> readParts(Node node, NamedTensors tensors) {
        return node.only("type", "parts").get("parts").list(part -> read(part, tensors));
    }
}
