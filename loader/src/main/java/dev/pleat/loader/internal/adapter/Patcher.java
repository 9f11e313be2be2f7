package dev.pleat.loader.internal.adapter;

import static dev.pleat.loader.internal.adapter.SavedModule.A;
import static dev.pleat.loader.internal.adapter.SavedModule.B;
import static dev.pleat.loader.internal.adapter.SavedModule.BASE;
import static dev.pleat.loader.internal.adapter.SavedModule.BIAS;
import static dev.pleat.loader.internal.adapter.SavedModule.B_BIAS;
import static dev.pleat.loader.internal.adapter.SavedModule.MAGNITUDES;
import static dev.pleat.loader.internal.adapter.SavedModule.TABLE_A;
import static dev.pleat.loader.internal.adapter.SavedModule.TABLE_B;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.safetensors.RowReader;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Sum;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Applies one module's tensors to the linear maps or the table that it stands for. */
final class Patcher {
    private final AdapterConfig config;
    private final Memory memory;
    private final int threads;
    private final @Nullable Merge merge;
    private int sums;

    /** @param merge null to leave the model's matrices as they are */
    Patcher(AdapterConfig config, Memory memory, int threads, @Nullable Merge merge) {
        this.config = config;
        this.memory = memory;
        this.threads = threads;
        this.merge = merge;
    }

    /** @param linears those whose outputs, one after another, are the module's */
    List<Linear> linears(SavedModule module, List<Linear> linears) {
        int outputs = linears.stream().mapToInt(Linear::outputs).sum();
        boolean factored = module.has(A, B);
        Factors all = factored
                ? Factors.ofLinear(module, config, outputs, linears.get(0).inputs())
                : null;
        float[] magnitudes = factored && config.usesDora() ? module.values(MAGNITUDES, outputs) : null;
        float[] bias = bias(module, linears, outputs);
        List<Linear> patched = new ArrayList<>();
        List<Form> shared = new ArrayList<>();
        int first = 0;
        for (Linear linear : linears) {
            int end = first + linear.outputs();
            Form form = linear.form();
            if (all != null) {
                Factors factors = all.rows(first, linear.outputs());
                float[] gains = magnitudes == null
                        ? null
                        : factors.gains(matrixForDora(module, form), Arrays.copyOfRange(magnitudes, first, end));
                Form base = form;
                form = updated(base, factors, gains, () -> {
                    // The pieces of a fused module share one A, which then runs once.
                    if (shared.isEmpty()) {
                        shared.add(factor(factors.right(), factors.rank(), module.encoding(A), base));
                    }
                    return Chain.of(shared.get(0), factor(factors.left(), linear.outputs(), module.encoding(B), base));
                });
            }
            patched.add(bias == null ? linear.withForm(form) : new Linear(form, Arrays.copyOfRange(bias, first, end)));
            first = end;
        }
        return patched;
    }

    /** A form with an update merged into it if that is wanted and can be done, and otherwise with it {@code beside}. */
    Form updated(Form base, Factors update, float @Nullable [] gains, Supplier<Form> beside) {
        if (merge != null && base instanceof Matrix matrix && merge.canChange(matrix.packed())) {
            return new Matrix(merged(merge, matrix.packed(), update, gains));
        }
        sums++;
        Form sum = Sum.of(base, beside.get());
        return gains == null ? sum : Chain.of(sum, new Diagonal(gains));
    }

    /** How many maps have had factors put beside them. */
    int sums() {
        return sums;
    }

    /** The module's whole bias, or null if the adapter leaves it alone. */
    private float @Nullable [] bias(SavedModule module, List<Linear> linears, int outputs) {
        if (!module.has(BIAS, BASE + BIAS, B_BIAS)) {
            return null;
        }
        float[] bias = new float[outputs];
        if (module.has(BIAS, BASE + BIAS)) {
            bias = module.values(module.has(BIAS) ? BIAS : BASE + BIAS, outputs);
        } else {
            int first = 0;
            for (Linear linear : linears) {
                if (linear.bias() != null) {
                    System.arraycopy(linear.bias(), 0, bias, first, linear.outputs());
                }
                first += linear.outputs();
            }
        }
        if (module.has(B_BIAS)) {
            double scale = config.scale(module.name(), module.rank(A));
            float[] more = module.values(B_BIAS, outputs);
            for (int i = 0; i < outputs; i++) {
                bias[i] += (float) (scale * more[i]);
            }
        }
        return bias;
    }

    private static Packed matrixForDora(SavedModule module, Form form) {
        if (form instanceof Matrix matrix) {
            return matrix.packed();
        }
        throw new PleatException("use_dora needs the rows of one matrix, but " + module.name() + " is stored as " + form
                + ". Merge the adapter into the uncompressed model, and compress that.");
    }

    /** Beside a compressed matrix, 32-bit factors would take a good share of the time for precision that is lost. */
    Form factor(float[] values, int rows, FloatEncoding stored, Form base) {
        boolean quantizing = merge != null && merge.quantizes();
        boolean floats = !quantizing && base.matrices().stream().allMatch(Patcher::isFloats);
        int columns = values.length / rows;
        Packed.Shape shape =
                new Packed.Shape(rows, columns, floats || stored != FloatEncoding.F32 ? stored : FloatEncoding.BF16);
        return new Matrix(Packed.fromValues(
                memory, shape, 1, () -> (row, target) -> System.arraycopy(values, row * columns, target, 0, columns)));
    }

    private Packed merged(Merge merge, Packed base, Factors factors, float @Nullable [] gains) {
        return like(base, merge.rounded(base.encoding()), () -> {
            Packed.Values rows = factors.addedTo(base);
            return (row, values) -> {
                rows.read(row, values);
                for (int column = 0; gains != null && column < base.columns(); column++) {
                    values[column] *= gains[row];
                }
            };
        });
    }

    /** Looking a row up costs the same in any table, so the adapter gets a whole one with its update added. */
    Packed table(SavedModule module, Packed base, boolean holdsTokens) {
        if (!module.has(TABLE_A, TABLE_B)) {
            return base;
        } else if (config.usesDora()) {
            throw new PleatException("use_dora is not supported on the embedding " + module.name() + ". "
                    + AdapterConfig.MERGE_IN_PYTHON);
        }
        Factors factors = Factors.ofTable(module, config, base);
        Encoding floats = base.encoding() == FloatEncoding.F32 ? FloatEncoding.F32 : FloatEncoding.F16;
        Encoding encoding = merge != null && holdsTokens ? merge.rounded(floats) : floats;
        Packed.Shape shape = new Packed.Shape(base.rows(), base.columns(), encoding, Packed.Layout.ROWS);
        return Packed.fromValues(memory, shape, threads, () -> factors.addedTo(base));
    }

    /**
     * A matrix that the adapter holds whole, in as many bits as the one that it replaces. PEFT saves unchanged embeddings
     * too, and those are not held twice.
     */
    Packed replaced(SavedModule module, String key, Packed base) {
        StoredTensor saved = module.tensor(key, base.rows(), base.columns());
        int bits = Geometry.of(base.encoding()).valueBits();
        Encoding encoding = Quantization.of(bits <= Quantization.MAX_BITS ? bits : Quantization.KEEP)
                .encoding(module.encoding(key));
        if ((isFloats(base) || encoding.equals(base.encoding())) && roundsTo(saved, base)) {
            return base;
        }
        return like(base, merge == null ? encoding : merge.rounded(encoding), () -> saved.reader()::floats);
    }

    private static boolean roundsTo(StoredTensor saved, Packed base) {
        RowReader reader = saved.reader();
        Packed.Values rows = base.reader();
        int[] words = new int[base.encoding().words(base.columns())];
        float[] rounded = new float[Sizes.roundUp(base.columns(), Encoding.MOST_PADDING)];
        float[] expected = new float[rounded.length];
        for (int row = 0; row < base.rows(); row++) {
            reader.floats(row, rounded);
            base.encoding().encode(rounded, base.columns(), words);
            base.encoding().decode(words, base.columns(), rounded);
            rows.read(row, expected);
            if (!Arrays.equals(rounded, expected)) {
                return false;
            }
        }
        return true;
    }

    private Packed like(Packed base, Encoding encoding, Supplier<Packed.Values> rows) {
        Packed.Shape shape = new Packed.Shape(
                base.rows(), base.columns(), encoding, base.shape().layout());
        return Packed.fromValues(memory, shape, threads, rows);
    }

    private static boolean isFloats(Packed matrix) {
        return matrix.encoding() instanceof FloatEncoding;
    }
}
