package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.runtime.internal.form.Form;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;

/**
 * The run-time transforms of a compressed-tensors checkpoint. A writer keeps one copy of a matrix that several modules
 * share, under any of their names. Equal transforms become the same forms, so one input is turned once.
 */
final class OnlineTransforms {
    private record Place(String module, String location) {}

    private record Key(SquareMatrix matrix, boolean hadamard, IntBuffer order, boolean transposed, int width) {}

    private final Tensors tensors;
    private final Memory memory;
    private final List<TransformRule> rules;
    private final Map<Place, TransformRule> placed = new LinkedHashMap<>();
    private final Map<String, SquareMatrix> matrixOfTensor = new HashMap<>();
    private final Map<ByteBuffer, SquareMatrix> matrixOfDigest = new HashMap<>();
    private final Map<Key, List<Form>> built = new HashMap<>();

    /** Matrices that have no fast form go into {@code memory}. */
    OnlineTransforms(List<TransformRule> rules, Tensors tensors, Set<String> modules, Memory memory) {
        this.rules = rules;
        this.tensors = tensors;
        this.memory = memory;
        Set<String> holders = new HashSet<>();
        for (TransformRule rule : rules) {
            modules.forEach(module -> holders.add(rule.holder(module)));
        }
        for (TransformRule rule : rules) {
            for (String module : modules) {
                if (!holders.contains(module) && rule.picks(module)) {
                    place(rule, module);
                }
            }
        }
    }

    private void place(TransformRule rule, String module) {
        if (ModuleKind.of(module) != rule.kind()) {
            throw rule.config().unsupported("location", "Pleat does not run a transform there on " + module + ".");
        }
        if (placed.put(new Place(module, rule.location()), rule) != null) {
            // The file lists its schemes by name, not in the order in which they were applied.
            throw rule.config().unsupported("location", module + " has a second transform there, in no known order.");
        }
        // Its sublayer may be dropped, and then nothing asks for them.
        String matrix = rule.holder(module) + ".weight";
        String order = rule.holder(module) + ".perm";
        tensors.skip(name -> name.equals(matrix) || (rule.permuted() && name.equals(order)));
    }

    boolean applyTo(String module) {
        return rules.stream().anyMatch(rule -> rule.picks(module));
    }

    /** The forms for a row of {@code width} values, made of runs of {@code run} that no transform may cross. */
    List<Form> forms(String module, String location, int run, int width) {
        TransformRule rule = placed.get(new Place(module, location));
        if (rule == null) {
            return Collections.emptyList();
        }
        int size = rule.headWidth() == 0 ? run : rule.headWidth();
        if (run % size != 0) {
            throw new PleatException("The transform " + rule.scheme() + " has a head_dim of " + size + ", which does"
                    + " not divide the " + run + " values at " + module + ". Check transform_config.");
        }
        SquareMatrix matrix = find(rule, module, ".weight", new long[] {size, size}, this::matrix);
        int[] order = rule.permuted()
                ? find(rule, module, ".perm", new long[] {size}, OnlineTransforms::order)
                        .array()
                : IntStream.range(0, size).toArray();
        boolean transposed = rule.hadamard() && rule.inverse();
        return built.computeIfAbsent(
                new Key(matrix, rule.hadamard(), IntBuffer.wrap(order), transposed, width),
                unused -> matrix.forms(rule.hadamard(), order, transposed, width, memory));
    }

    /** Reads the module's own tensor, or else the one of that shape that its scheme shares. */
    private <T> T find(TransformRule rule, String module, String suffix, long[] shape, Function<Tensor, T> reader) {
        String own = rule.holder(module) + suffix;
        if (tensors.has(own)) {
            Tensor tensor = tensors.use(own);
            if (!Arrays.equals(tensor.shape(), shape)) {
                throw new PleatException("Tensor " + own + " has the shape " + Arrays.toString(tensor.shape())
                        + ", but its module calls for " + Arrays.toString(shape) + ". Download the model again.");
            }
            return reader.apply(tensor);
        }
        Set<T> found = new HashSet<>();
        placed.forEach((place, other) -> {
            String name = other.holder(place.module()) + suffix;
            if (other.sharesWith(rule)
                    && tensors.has(name)
                    && Arrays.equals(tensors.use(name).shape(), shape)) {
                found.add(reader.apply(tensors.use(name)));
            }
        });
        if (found.size() != 1) {
            throw new PleatException("Tensor " + own + " is missing, and the transform " + rule.scheme() + " has "
                    + (found.isEmpty() ? "no other" : "several others") + " of the shape " + Arrays.toString(shape)
                    + " to stand for it. Check that the model is whole.");
        }
        return found.iterator().next();
    }

    private SquareMatrix matrix(Tensor tensor) {
        return matrixOfTensor.computeIfAbsent(tensor.name(), unused -> {
            SquareMatrix matrix = new SquareMatrix(tensor);
            return matrixOfDigest.computeIfAbsent(matrix.digest(), digest -> matrix);
        });
    }

    private static IntBuffer order(Tensor tensor) {
        try (Memory scratch = Platform.current().openMemory()) {
            int[] order = Grid.integers(tensor, scratch, tensor.columns());
            if (!Arrays.equals(
                    Arrays.stream(order).sorted().toArray(),
                    IntStream.range(0, order.length).toArray())) {
                throw new PleatException(
                        "Tensor " + tensor.name() + " is not a permutation. Download the model again.");
            }
            return IntBuffer.wrap(order);
        }
    }
}
