package dev.pleat.compress.internal.rotation;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Sum;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Multiplies fixed maps into the matrices of forms. Both sides of a matrix are done in one go, so it is rounded once,
 * and matrices that were shared stay shared if they are given the same maps.
 */
final class Folding {
    private record Job(List<Form> before, Packed matrix, List<Form> after) {}

    private final Memory memory;
    private final int threads;
    private final Map<Job, Packed> folded = new HashMap<>();
    private final Map<Packed, List<Form>> substitutes = new HashMap<>();

    Folding(Memory memory, int threads) {
        this.memory = memory;
        this.threads = threads;
    }

    /** From now on {@code forms} stand for the matrix, and what would have been folded into it is left to run. */
    void substitute(Packed matrix, List<Form> forms) {
        substitutes.put(matrix, forms);
    }

    /** Forms that together compute {@code before}, then {@code form}, then {@code after}. */
    List<Form> fold(List<Form> before, Form form, List<Form> after) {
        if (!hasWeights(form)) {
            return join(before, join(flatten(form), after));
        } else if (form instanceof Matrix(Packed matrix)) {
            List<Form> substitute = substitutes.get(matrix);
            return substitute == null
                    ? List.of(new Matrix(fold(before, matrix, after)))
                    : join(before, join(substitute, after));
        } else if (form instanceof Sum sum) {
            return List.of(new Sum(sum.parts().stream()
                    .map(part -> chain(fold(before, part, after)))
                    .toList()));
        }
        return foldEnds(before, flatten(form), after);
    }

    /** The transforms at a chain's ends are folded too, so that its outer matrices meet the rotated values. */
    private List<Form> foldEnds(List<Form> before, List<Form> parts, List<Form> after) {
        int[] weighted = IntStream.range(0, parts.size())
                .filter(i -> hasWeights(parts.get(i)))
                .toArray();
        int first = weighted[0];
        int last = weighted[weighted.length - 1];
        List<Form> result = new ArrayList<>();
        for (int i = first; i <= last; i++) {
            result.addAll(fold(
                    i == first ? join(before, parts.subList(0, first)) : List.of(),
                    parts.get(i),
                    i == last ? join(parts.subList(last + 1, parts.size()), after) : List.of()));
        }
        return result;
    }

    Packed fold(List<Form> before, Packed matrix, List<Form> after) {
        return before.isEmpty() && after.isEmpty()
                ? matrix
                : folded.computeIfAbsent(new Job(before, matrix, after), this::multiply);
    }

    private Packed multiply(Job job) {
        Packed matrix = job.matrix();
        UnaryOperator<float[]> onRow = VectorMap.transposed(job.before());
        Supplier<Packed.Values> rows = job.after().isEmpty() ? matrix::reader : withTurnedColumns(matrix, job.after());
        // F16 has three more bits than BF16 in the same bytes, so its rounding is lost beside any quantizer's.
        Packed.Shape shape = new Packed.Shape(
                job.after().isEmpty() ? matrix.rows() : job.after().getLast().outputs(),
                job.before().isEmpty()
                        ? matrix.columns()
                        : job.before().getFirst().inputs(),
                matrix.encoding() == FloatEncoding.F32 ? FloatEncoding.F32 : FloatEncoding.F16,
                matrix.shape().layout());
        return Packed.fromValues(memory, shape, threads, () -> {
            Packed.Values source = rows.get();
            float[] stored = new float[matrix.depth()];
            return (row, values) -> {
                source.read(row, stored);
                System.arraycopy(onRow.apply(Arrays.copyOf(stored, matrix.columns())), 0, values, 0, shape.columns());
            };
        });
    }

    private Supplier<Packed.Values> withTurnedColumns(Packed matrix, List<Form> after) {
        float[][] columns = new float[matrix.columns()][matrix.rows()];
        Packed.Values reader = matrix.reader();
        float[] stored = new float[matrix.depth()];
        for (int row = 0; row < matrix.rows(); row++) {
            reader.read(row, stored);
            for (int k = 0; k < columns.length; k++) {
                columns[k][row] = stored[k];
            }
        }
        UnaryOperator<float[]> onColumn = VectorMap.of(after);
        ThreadPool.shared().run(threads, columns.length, (k, _) -> columns[k] = onColumn.apply(columns[k]));
        return () -> (row, values) -> {
            for (int k = 0; k < columns.length; k++) {
                values[k] = columns[k][row];
            }
        };
    }

    /** The forms as one, with neighbouring diagonals merged. There must be at least one. */
    static Form chain(List<Form> forms) {
        List<Form> parts = new ArrayList<>();
        for (Form form : forms) {
            if (form instanceof Diagonal next && !parts.isEmpty() && parts.getLast() instanceof Diagonal last) {
                parts.set(parts.size() - 1, new Diagonal(VectorMap.times(last.factors(), next.factors())));
            } else {
                parts.add(form);
            }
        }
        return Chain.inTurn(parts);
    }

    static List<Form> join(List<Form> first, List<Form> second) {
        return Stream.concat(first.stream(), second.stream()).toList();
    }

    private static List<Form> flatten(Form form) {
        return form instanceof Chain
                ? form.parts().stream().flatMap(part -> flatten(part).stream()).toList()
                : List.of(form);
    }

    private static boolean hasWeights(Form form) {
        return form.leaves().stream().anyMatch(Matrix.class::isInstance);
    }
}
