package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.Quantization;
import dev.pleat.loader.internal.ReadOptions;
import dev.pleat.runtime.internal.form.Linear;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntUnaryOperator;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A file's tensors as the parts of a model, each asked for by the name of its module. It notes which tensors were
 * used, because one that is left over means a model that Pleat has not understood.
 */
public final class Weights {
    private static final String WEIGHT = ".weight";
    private static final String BIAS = ".bias";

    private final Map<String, Tensor> tensors;
    private final Set<String> unused;
    private final Memory memory;
    private final Quantization quantization;
    private final int threads;

    /** How a module's matrix is laid out. */
    public enum Orientation {
        ROW_PER_OUTPUT,
        ROW_PER_INPUT
    }

    /** The packed matrices go into {@code memory}. */
    public Weights(Map<String, Tensor> tensors, Memory memory, ReadOptions options) {
        this.tensors = tensors;
        this.unused = new TreeSet<>(tensors.keySet());
        this.memory = memory;
        quantization = Quantization.of(options.quantizeBits());
        threads = options.threads();
    }

    /** Whether the file has a module of this name. */
    public boolean has(String module) {
        return tensors.containsKey(module + WEIGHT);
    }

    public int outputs(String module, Orientation orientation) {
        Tensor weight = matrix(module);
        return orientation == Orientation.ROW_PER_OUTPUT ? weight.rows() : weight.columns();
    }

    /**
     * The linear map that a module stands for. Every projection is made here, so this is the one place that needs to
     * know the form in which a checkpoint stores it.
     *
     * @param outputs gives, for each of the {@code count} outputs wanted, the stored one that it is
     */
    public Linear linear(String module, Orientation orientation, int count, IntUnaryOperator outputs) {
        Tensor weight = matrix(module);
        float[] bias = bias(module, outputs(module, orientation), count, outputs);
        if (orientation == Orientation.ROW_PER_OUTPUT) {
            Packed.Shape stored = new Packed.Shape(count, weight.columns(), weight.encoding());
            return Linear.of(pack(stored, weight::words, outputs), bias);
        }
        try (Memory scratch = Platform.current().openMemory()) {
            Packed.Shape stored = new Packed.Shape(count, weight.rows(), weight.encoding());
            return Linear.of(pack(stored, weight.transposedWords(scratch), outputs), bias);
        }
    }

    /** The token table. It needs strips if it is also multiplied, as the output head. */
    public Packed tokenTable(String module, Packed.Layout layout) {
        Tensor weight = matrix(module);
        return pack(weight.packedShape(layout), weight::words, row -> row);
    }

    /** The position table, which is never quantized. */
    public Packed positionTable(String module) {
        Tensor weight = matrix(module);
        return Packed.fromWords(memory, weight.packedShape(Packed.Layout.ROWS), threads, weight::words);
    }

    /** Whether two modules hold the same matrix. */
    public boolean same(String module, String other) {
        return matrix(module).hasSameRows(matrix(other));
    }

    public float[] vector(String module) {
        return use(module + WEIGHT).withAxes(1).values();
    }

    public float @Nullable [] bias(String module) {
        return tensors.containsKey(module + BIAS)
                ? use(module + BIAS).withAxes(1).values()
                : null;
    }

    private float @Nullable [] bias(String module, int stored, int count, IntUnaryOperator outputs) {
        float[] all = bias(module);
        if (all == null) {
            return null;
        }
        if (all.length != stored) {
            throw new PleatException(
                    "Tensor " + module + BIAS + " has " + all.length + " values for " + stored + " outputs.");
        }
        float[] chosen = new float[count];
        for (int i = 0; i < count; i++) {
            chosen[i] = all[outputs.applyAsInt(i)];
        }
        return chosen;
    }

    /** Leaves the tensors with matching names unread. */
    public void skip(Predicate<String> names) {
        unused.removeIf(names);
    }

    public void requireAllUsed(String family) {
        if (!unused.isEmpty()) {
            throw new PleatException("A " + family + " model has no place for the tensor "
                    + unused.iterator().next() + (unused.size() > 1 ? " and " + (unused.size() - 1) + " more" : "")
                    + ". Pleat does not run this variant of the architecture.");
        }
    }

    private Tensor matrix(String module) {
        return use(module + WEIGHT).withAxes(2);
    }

    private Tensor use(String name) {
        Tensor tensor = tensors.get(name);
        if (tensor == null) {
            throw new PleatException(
                    "Tensor " + name + " is missing. Check that the model is whole and can write text.");
        }
        unused.remove(name);
        return tensor;
    }

    private Packed pack(Packed.Shape stored, Supplier<Packed.Words> sources, IntUnaryOperator order) {
        Supplier<Packed.Words> ordered = () -> {
            Packed.Words source = sources.get();
            return (row, words) -> source.read(order.applyAsInt(row), words);
        };
        Encoding target = quantization.encoding(stored.encoding());
        if (target.equals(stored.encoding())) {
            return Packed.fromWords(memory, stored, threads, ordered);
        }
        Packed.Shape shape = new Packed.Shape(stored.rows(), stored.columns(), target, stored.layout());
        return Packed.fromValues(memory, shape, threads, () -> {
            Packed.Words source = ordered.get();
            int[] words = new int[stored.encoding().words(stored.columns())];
            return (row, values) -> {
                source.read(row, words);
                stored.encoding().decode(words, stored.columns(), values);
            };
        });
    }
}
