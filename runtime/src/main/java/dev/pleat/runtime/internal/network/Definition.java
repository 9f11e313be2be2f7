package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * All that a network computes.
 *
 * @param opsets the version of each domain of operators, where ONNX's own has the empty name
 * @param images how it takes pictures, if that is known
 */
public record Definition(
        Graph graph, Map<String, Integer> opsets, @Nullable ImagePreparation images) {
    /** Before this, ONNX broadcast by other rules. */
    public static final int OLDEST_OPSET = 7;

    /** The last whose operators have been checked. */
    public static final int NEWEST_OPSET = 29;

    public Definition {
        opsets = Collections.unmodifiableMap(new TreeMap<>(opsets));
        Set<String> unknown = graph.captures();
        if (graph.outputs().isEmpty()) {
            throw new PleatException("The graph has no outputs.");
        } else if (!unknown.isEmpty()) {
            throw new PleatException(
                    "The graph uses " + unknown.iterator().next() + ", which no node has made by then.");
        }
    }

    public int opset() {
        return opsets.getOrDefault("", NEWEST_OPSET);
    }

    public Definition withGraph(Graph other) {
        return new Definition(other, opsets, images);
    }

    /** How it takes pictures. If that is unknown, the error has this name for it. */
    public ImagePreparation images(String name) {
        if (images == null) {
            throw new PleatException(
                    name
                            + " does not say how it takes pictures. Put its preprocessor_config.json, or timm's config.json, beside the ONNX file, or give it a tensor.");
        }
        return images;
    }

    public void requireInputs(String name, Map<String, Tensor> inputs) {
        for (String given : inputs.keySet()) {
            if (!Graph.names(graph.inputs()).contains(given)) {
                throw new PleatException(name + " has no input " + given + ". It takes " + graph.inputs() + ".");
            }
        }
        for (TensorSpec spec : graph.inputs()) {
            Tensor given = inputs.get(spec.name());
            if (given == null || !suits(given, spec)) {
                throw new PleatException(name + " needs the input " + spec + ", and was given "
                        + (given == null ? "none" : given) + ".");
            }
        }
    }

    private static boolean suits(Tensor tensor, TensorSpec spec) {
        List<Integer> wanted = spec.shape();
        int[] given = tensor.shape();
        return tensor.type() == spec.type()
                && (wanted == null
                        || (wanted.size() == given.length
                                && IntStream.range(0, given.length)
                                        .allMatch(i -> wanted.get(i) == TensorSpec.ANY || wanted.get(i) == given[i])));
    }
}
