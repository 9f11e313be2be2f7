package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.Quantization;
import dev.pleat.loader.internal.TokenizerFile;
import java.util.HashMap;
import java.util.Map;

/** Finds the tensors that a manifest names. Every use of a name gets the same instance. */
final class NamedTensors {
    private final TensorSource source;
    private final Node descriptions;
    private final Quantization quantization;
    private final Map<String, Packed> matrices = new HashMap<>();
    private final Map<String, Packed> quantized = new HashMap<>();
    private final Map<String, float[]> vectors = new HashMap<>();
    private final Map<String, int[]> indices = new HashMap<>();

    NamedTensors(TensorSource source, Node descriptions, Quantization quantization) {
        this.source = source;
        this.descriptions = descriptions;
        this.quantization = quantization;
    }

    Packed matrix(Node name) {
        Packed.Shape shape = shape(descriptions.get(name.string()));
        return quantization.encoding(shape.encoding()).equals(shape.encoding())
                ? matrixAsStored(name)
                : quantized.computeIfAbsent(name.string(), key -> source.matrix(key, shape, quantization));
    }

    /** A matrix that is never quantized on loading. */
    Packed matrixAsStored(Node name) {
        return matrices.computeIfAbsent(
                name.string(),
                key -> source.matrix(key, shape(descriptions.get(key)), Quantization.of(Quantization.KEEP)));
    }

    private static Packed.Shape shape(Node node) {
        node.only("rows", "columns", "encoding", "order");
        Node order = node.get("order");
        return new Packed.Shape(
                node.get("rows").integer(1, Packed.MAX_ROWS),
                node.get("columns").integer(1, Packed.MAX_COLUMNS),
                EncodingJson.read(node.get("encoding")),
                order.isPresent() ? order.constant("order", Packed.Layout.class) : Packed.Layout.STRIPS);
    }

    float[] vector(Node name) {
        return vectors.computeIfAbsent(name.string(), key -> {
            float[] values = source.vector(key);
            for (float value : values) {
                if (!Float.isFinite(value)) {
                    throw name.invalid("names a tensor that holds " + value);
                }
            }
            return values;
        });
    }

    int[] indices(Node name) {
        return indices.computeIfAbsent(name.string(), source::indices);
    }

    TokenizerFile.Content document(Node name) {
        return source.document(name.string());
    }

    void requireEveryMatrixUsed() {
        for (String name : descriptions.keys()) {
            if (!matrices.containsKey(name) && !quantized.containsKey(name)) {
                throw descriptions.get(name).invalid("is not used by the model");
            }
        }
    }
}
