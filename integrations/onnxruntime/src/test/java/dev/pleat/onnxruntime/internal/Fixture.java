package dev.pleat.onnxruntime.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.network.InputFiles;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.onnx.OnnxWriter;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.io.TempDir;

/** The loader's small models, and ONNX Runtime to check against. */
abstract class Fixture {
    static final Path RESOURCES = Path.of("../../loader/src/test/resources");

    @TempDir
    Path folder;

    static Path network(String name) {
        return RESOURCES.resolve("networks/" + name + "/model.onnx");
    }

    static Tensor read(Path file) {
        return InputFiles.read(file, null);
    }

    static Map<String, Tensor> inputs(Network network, Path model) {
        return network.inputs().stream()
                .collect(Collectors.toMap(TensorSpec::name, spec -> read(model.resolveSibling(spec.name() + ".npy"))));
    }

    static Tensor onOnnxRuntime(Path model, Map<String, Tensor> inputs) throws IOException {
        try (Session session = new Session(Files.readAllBytes(model), 1, false)) {
            return session.run(inputs).values().iterator().next();
        }
    }

    /** @param share of the largest value */
    static void assertClose(Tensor actual, Tensor expected, double share) {
        double largest = IntStream.range(0, expected.size())
                .mapToDouble(i -> Math.abs(expected.get(i)))
                .max()
                .orElseThrow();
        assertThat(actual).hasToString(expected.toString());
        assertThat(actual.floats()).containsExactly(expected.floats(), within((float) (share * largest)));
    }

    /** A file with a graph from x, of this shape if there is one, to y. */
    Path write(List<Integer> shape, Map<String, Tensor> constants, Node... nodes) {
        Graph graph = new Graph(
                List.of(new TensorSpec("x", Tensor.Type.FLOAT, shape)),
                List.of(new TensorSpec("y", Tensor.Type.FLOAT, null)),
                List.of(nodes),
                constants);
        try (PendingFile file = PendingFile.create(folder.resolve("made.onnx"))) {
            OnnxWriter.write(new Definition(graph, Map.of("", 17), null), file);
            return file.target();
        }
    }
}
