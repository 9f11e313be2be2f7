package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.util.HashMap;
import java.util.Map;

/** Finds the tensors that a manifest names. Every use of a name gets the same instance. */
final class NamedTensors {
    private static final Quantization AS_STORED = Quantization.of(Quantization.KEEP);

    private final TensorSource source;
    private final Node transformer;
    private final Quantization quantization;
    private final Map<String, Packed> matrices = new HashMap<>();
    private final Map<String, Packed> quantized = new HashMap<>();
    private final Map<String, float[]> vectors = new HashMap<>();
    private final Map<String, int[]> indices = new HashMap<>();

    NamedTensors(TensorSource source, Node transformer, Quantization quantization) {
        this.source = source;
        this.transformer = transformer;
        this.quantization = quantization;
    }

    Packed matrix(Node name) {
        return matrix(name, Packed.Layout.STRIPS, quantization);
    }

    /** A matrix that is never quantized on loading. */
    Packed matrixAsStored(Node name) {
        return matrix(name, Packed.Layout.STRIPS, AS_STORED);
    }

    Packed table(Node name) {
        return matrix(name, tableLayout(name), quantization);
    }

    Packed tableAsStored(Node name) {
        return matrix(name, tableLayout(name), AS_STORED);
    }

    private Packed.Layout tableLayout(Node name) {
        return transformer.mentions("matrix", name.string()) ? Packed.Layout.STRIPS : Packed.Layout.ROWS;
    }

    private Packed matrix(Node name, Packed.Layout layout, Quantization rule) {
        Packed.Shape shape = name.build(() -> source.shape(name.string(), layout));
        boolean stays = rule.encoding(shape.encoding()).equals(shape.encoding());
        return (stays ? matrices : quantized).computeIfAbsent(name.string(), key -> source.matrix(key, shape, rule));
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
}
