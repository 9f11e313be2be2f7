package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.loader.internal.tensor.Npy;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A network that tools/reference/networks.py exported from PyTorch, with inputs and what ONNX Runtime made of them. */
record NetworkCase(String name) {
    static final Path FOLDER = Path.of("src/test/resources/networks");

    static Stream<String> names() {
        return Stream.of("resnet", "mobilenet", "vit", "gru", "lstm", "dlrm", "qdq", "nbits");
    }

    Path model() {
        return FOLDER.resolve(name).resolve("model.onnx");
    }

    Tensor tensor(String tensor) {
        try {
            return Npy.read(tensor, Files.readAllBytes(model().resolveSibling(tensor + ".npy")));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    Map<String, Tensor> inputs(Network network) {
        return network.inputs().stream().collect(Collectors.toMap(TensorSpec::name, spec -> tensor(spec.name())));
    }

    float[] run(Network network) {
        return network.run(inputs(network)).get("output").floats();
    }

    /** Kernels may round the activations of integer weights to 8 bits. Floats differ only in the order of their sums. */
    void check(Network network) {
        check(network, name.matches("qdq|nbits") ? 0.02 : 1e-5);
    }

    /** @param share of the largest output */
    void check(Network network, double share) {
        Tensor expected = tensor("output");
        Tensor actual = network.run(inputs(network)).get("output");
        double largest = IntStream.range(0, expected.size())
                .mapToDouble(i -> Math.abs(expected.get(i)))
                .max()
                .orElseThrow();
        assertThat(actual.shape()).isEqualTo(expected.shape());
        assertThat(actual.floats()).containsExactly(expected.floats(), within((float) (share * largest)));
    }
}
