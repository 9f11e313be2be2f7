package dev.pleat.runtime.internal.layers;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Sum;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Puts forms into words and splits them into the parts that users know. What is shared has bytes only the first time. */
final class FormParts {
    private static final String THEN = " → ";

    /** A share of zeros is shown to the nearest percent, which does not take reading every row. */
    private static final int SAMPLED_ROWS = 256;

    private final @Nullable Packed tokens;
    private final Set<Object> counted = new HashSet<>();

    /** @param tokens the token table, which is not a low-rank factor even where a head multiplies by it last */
    FormParts(@Nullable Packed tokens) {
        this.tokens = tokens;
    }

    /** Adds a form's parts to {@code parts}, and returns its description. */
    String describe(Form form, List<Layer.Part> parts) {
        if (form instanceof Sum) {
            List<String> terms = new ArrayList<>();
            for (Form term : form.parts()) {
                terms.add(describe(term, parts));
            }
            return String.join(" + ", terms);
        }
        List<Form> links = links(form);
        int lastFactor = links.size() - 1;
        while (lastFactor >= 0 && !isFactor(links.get(lastFactor))) {
            lastFactor--;
        }
        List<String> texts = new ArrayList<>();
        for (int i = 0; i < links.size(); i++) {
            Form link = links.get(i);
            if (link instanceof Sum) {
                texts.add("(" + describe(link, parts) + ")");
                continue;
            }
            List<Form> factors = links.subList(i, Math.max(i, lastFactor) + 1);
            boolean factored =
                    isFactor(link) && factors.size() > 1 && factors.stream().noneMatch(factor -> factor instanceof Sum);
            Layer.Part part = factored ? lowRank(factors) : leaf(link);
            i = factored ? lastFactor : i;
            parts.add(part);
            texts.add(part.form());
        }
        return String.join(THEN, texts);
    }

    Layer.Part of(Packed matrix) {
        long bytes = counted.add(matrix) ? matrix.bytes() : 0;
        String encoding = matrix.encoding().toString();
        if (matrix.encoding() instanceof Bitmask) {
            return new Layer.Part(Layer.Kind.SPARSE, Math.round(100 * shareOfZeros(matrix)) + "% " + encoding, bytes);
        }
        return new Layer.Part(
                matrix.encoding() instanceof TwoOfFour ? Layer.Kind.TWO_OF_FOUR : Layer.Kind.DENSE, encoding, bytes);
    }

    /** What a form applies in turn, with no chain among them. */
    private static List<Form> links(Form form) {
        return form instanceof Chain
                ? form.parts().stream().flatMap(part -> links(part).stream()).collect(Collectors.toList())
                : Collections.singletonList(form);
    }

    private boolean isFactor(Form form) {
        return form instanceof Matrix matrix && !matrix.packed().equals(tokens);
    }

    private Layer.Part leaf(Form form) {
        if (form instanceof Matrix matrix) {
            return of(matrix.packed());
        }
        long bytes = counted.add(form) ? form.arrayBytes() : 0;
        for (Packed matrix : form.matrices()) {
            bytes += of(matrix).bytes();
        }
        Layer.Kind kind = form instanceof Blocks
                ? Layer.Kind.DENSE
                : form instanceof Along || form instanceof Diagonals ? Layer.Kind.LOW_RANK : Layer.Kind.TRANSFORM;
        return new Layer.Part(kind, form.toString(), bytes);
    }

    private Layer.Part lowRank(List<Form> factors) {
        int rank = Integer.MAX_VALUE;
        long bytes = 0;
        List<String> texts = new ArrayList<>();
        for (Form factor : factors) {
            rank = texts.isEmpty() ? rank : Math.min(rank, factor.inputs());
            Layer.Part part = leaf(factor);
            bytes += part.bytes();
            texts.add(part.form());
        }
        String stored = texts.size() == 2 && texts.get(0).equals(texts.get(1))
                ? texts.get(0)
                : "[" + String.join(THEN, texts) + "]";
        return new Layer.Part(Layer.Kind.LOW_RANK, "low-rank(" + rank + ") " + stored, bytes);
    }

    private static double shareOfZeros(Packed matrix) {
        int rows = Math.min(matrix.rows(), SAMPLED_ROWS);
        Packed.Values reader = matrix.reader();
        float[] values = new float[matrix.depth()];
        long zeros = 0;
        for (int i = 0; i < rows; i++) {
            reader.read((int) ((long) i * matrix.rows() / rows), values);
            for (int column = 0; column < matrix.columns(); column++) {
                zeros += values[column] == 0 ? 1 : 0;
            }
        }
        return (double) zeros / rows / matrix.columns();
    }
}
