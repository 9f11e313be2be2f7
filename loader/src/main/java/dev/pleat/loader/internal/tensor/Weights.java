package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sparsity;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Projection;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntUnaryOperator;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A file's tensors as the parts of a model, each asked for by the name of its module and packed in its own form. */
public final class Weights {
    private static final String WEIGHT = ".weight";
    private static final String BIAS = ".bias";

    private final Tensors tensors;
    private final ModuleFormat format;
    private final Memory memory;
    private final Quantization quantization;
    private final int threads;

    /** The modules that must be computed whole though they are asked for in pieces, which then share the work. */
    private final Map<String, Linear> wholes = new HashMap<>();

    /** How a module's matrix is laid out. */
    public enum Orientation {
        ROW_PER_OUTPUT,
        ROW_PER_INPUT
    }

    /** The packed matrices go into {@code memory}. */
    public Weights(Tensors tensors, ModuleFormat format, Memory memory, ReadOptions options) {
        this.tensors = tensors;
        this.format = format;
        this.memory = memory;
        quantization = Quantization.of(options.quantizeBits());
        threads = options.threads();
    }

    /** Whether the file has a module of this name. */
    public boolean has(String module) {
        return format.has(module);
    }

    public int outputs(String module, Orientation orientation) {
        try (Memory scratch = Platform.current().openMemory()) {
            return format.linear(module, orientation, scratch).last().rows();
        }
    }

    /**
     * The linear map that a module stands for. Every projection is made here.
     *
     * @param outputs gives, for each of the {@code count} outputs wanted, the stored one that it is
     */
    public Linear linear(String module, Orientation orientation, int count, IntUnaryOperator outputs) {
        try (Memory scratch = Platform.current().openMemory()) {
            StoredLinear stored = format.linear(module, orientation, scratch);
            if (stored.after().isEmpty()) {
                return biased(form(stored, count, outputs), select(bias(stored), count, outputs));
            }
            Linear whole = wholes.computeIfAbsent(module, unused -> whole(stored));
            int[] sources = IntStream.range(0, count).map(outputs).toArray();
            if (Arrays.equals(sources, IntStream.range(0, whole.outputs()).toArray())) {
                return whole;
            }
            List<Form> parts = new ArrayList<>(whole.form().parts());
            parts.add(new Permutation(whole.outputs(), sources));
            return biased(new Chain(parts), select(whole.bias(), count, outputs));
        }
    }

    /** A linear's bias comes last, so a stored one must pass through the forms that follow it. */
    private Linear whole(StoredLinear stored) {
        float[] bias = bias(stored);
        if (bias != null) {
            try (Device device = Devices.open(Backend.PORTABLE, 1)) {
                Buffer input = device.newBuffer();
                input.reshape(1, 0, bias.length);
                device.write(bias, input, 0);
                List<Linear> after = Collections.singletonList(Linear.of(chain(stored.after())));
                device.read(new Projection(input, after, number -> device.newBuffer()).run(device)[0], 0, bias);
            }
        }
        return biased(form(stored, stored.last().rows(), row -> row), bias);
    }

    private Form form(StoredLinear stored, int count, IntUnaryOperator outputs) {
        List<Form> parts = new ArrayList<>(stored.before());
        for (StoredMatrix factor : stored.factors().subList(0, stored.factors().size() - 1)) {
            parts.add(new Matrix(pack(factor, Packed.Layout.STRIPS)));
        }
        parts.add(new Matrix(pack(stored.last().select(count, outputs), Packed.Layout.STRIPS)));
        parts.addAll(stored.after());
        return chain(parts);
    }

    private static Linear biased(Form form, float @Nullable [] bias) {
        return bias == null ? Linear.of(form) : new Linear(form, bias);
    }

    private static Form chain(List<Form> parts) {
        return Chain.inTurn(parts);
    }

    private static float @Nullable [] select(float @Nullable [] all, int count, IntUnaryOperator outputs) {
        if (all == null) {
            return null;
        }
        float[] chosen = new float[count];
        for (int i = 0; i < count; i++) {
            chosen[i] = all[outputs.applyAsInt(i)];
        }
        return chosen;
    }

    /** What an attention module applies to its row of query or key heads, if anything. */
    public @Nullable Linear turn(String attention, ModuleFormat.Turned heads, int headWidth, int width) {
        List<Form> parts = format.turn(attention, heads, headWidth, width);
        return parts.isEmpty() ? null : Linear.of(chain(parts));
    }

    /** The token table. It needs strips if it is also multiplied, as the output head. */
    public Packed tokenTable(String module, Packed.Layout layout) {
        try (Memory scratch = Platform.current().openMemory()) {
            return pack(table(module, scratch), layout);
        }
    }

    /** The position table, which {@code --quantize} leaves alone. */
    public Packed positionTable(String module) {
        try (Memory scratch = Platform.current().openMemory()) {
            StoredMatrix table = table(module, scratch);
            Packed.Shape shape = new Packed.Shape(table.rows(), table.columns(), table.encoding(), Packed.Layout.ROWS);
            return Packed.fromWords(memory, shape, threads, table.sources());
        }
    }

    private StoredMatrix table(String module, Memory scratch) {
        StoredLinear stored = format.linear(module, Orientation.ROW_PER_OUTPUT, scratch);
        if (!stored.before().isEmpty()
                || stored.factors().size() > 1
                || !stored.after().isEmpty()) {
            throw new PleatException(module + " is a table that is stored factored, reordered or with run-time steps,"
                    + " which is not supported. Leave it out when compressing the model.");
        }
        return stored.last();
    }

    /** Whether two modules are plain copies of one matrix. */
    public boolean same(String module, String other) {
        return tensors.has(module + WEIGHT)
                && tensors.has(other + WEIGHT)
                && tensors.use(module + WEIGHT).format() != null
                && tensors.use(module + WEIGHT).withAxes(2).hasSameRows(tensors.use(other + WEIGHT));
    }

    public float[] vector(String module) {
        return tensors.use(module + WEIGHT).withAxes(1).values();
    }

    public float @Nullable [] bias(String module) {
        return tensors.has(module + BIAS)
                ? tensors.use(module + BIAS).withAxes(1).values()
                : null;
    }

    private float @Nullable [] bias(StoredLinear stored) {
        float[] bias = bias(stored.biased());
        if (bias != null && bias.length != stored.last().rows()) {
            throw new PleatException("Tensor " + stored.biased() + BIAS + " has " + bias.length + " values for "
                    + stored.last().rows() + " outputs.");
        }
        return bias;
    }

    /** Leaves the tensors with matching names unread. */
    public void skip(Predicate<String> names) {
        tensors.skip(names);
    }

    public void requireAllUsed(String family) {
        List<String> unused = tensors.unused();
        if (!unused.isEmpty()) {
            throw new PleatException("A " + family + " model has no place for the tensor " + unused.get(0)
                    + (unused.size() > 1 ? " and " + (unused.size() - 1) + " more" : "")
                    + ". Pleat does not run this variant of the architecture.");
        }
    }

    /** Zeros are looked for before rounding, so that what is quantized stays sparse. */
    private Packed pack(StoredMatrix matrix, Packed.Layout layout) {
        Packed.Shape dense = new Packed.Shape(matrix.rows(), matrix.columns(), matrix.encoding(), layout);
        Encoding found = Sparsity.find(dense, threads, matrix.sources());
        Encoding target = quantization.encoding(found);
        if (target.equals(found)) {
            return Sparsity.pack(memory, dense, found, threads, matrix.sources());
        }
        Packed.Shape shape = new Packed.Shape(matrix.rows(), matrix.columns(), target, layout);
        return Packed.fromValues(memory, shape, threads, matrix::values);
    }
}
