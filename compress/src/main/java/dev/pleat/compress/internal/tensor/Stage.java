package dev.pleat.compress.internal.tensor;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One of the convolutions that a factored layer runs in turn. A matrix's stages have one tap.
 *
 * @param form maps a patch; null if the stage is depthwise
 * @param depthwise taps by channels
 */
public record Stage(
        int height,
        int width,
        @Nullable Form form,
        @Nullable Grid depthwise) {
    static Stage of(int height, int width, Form form) {
        return new Stage(height, width, form, null);
    }

    static Stage pointwise(List<Form> forms) {
        return of(1, 1, chain(forms));
    }

    /** The whole of a matrix's stages. */
    public static Form joined(List<Stage> stages) {
        return chain(stages.stream()
                .map(stage -> Objects.requireNonNull(stage.form()))
                .toList());
    }

    static Form chain(List<Form> forms) {
        List<Form> links = forms.stream()
                .flatMap(form -> form instanceof Chain ? form.parts().stream() : Stream.of(form))
                .toList();
        return Chain.inTurn(links);
    }

    /** As {@link Along}'s constructor, without the axes of length 1 or any needless reordering. */
    static Form along(int[] shape, int[] order, Form form) {
        int[] kept =
                IntStream.range(0, shape.length).filter(axis -> shape[axis] > 1).toArray();
        int[] places = Arrays.stream(order)
                .map(axis -> Arrays.binarySearch(kept, axis))
                .filter(place -> place >= 0)
                .toArray();
        int size = Shapes.sizeOf(shape);
        if (Arrays.equals(places, IntStream.range(0, kept.length).toArray())) {
            return Along.last(size / form.inputs(), form);
        } else if (form.inputs() == 1) {
            return new Along(
                    Kernel.joined(Arrays.stream(kept).map(axis -> shape[axis]).toArray(), new int[] {1}),
                    Kernel.joined(places, new int[] {kept.length}),
                    form);
        }
        return new Along(Arrays.stream(kept).map(axis -> shape[axis]).toArray(), places, form);
    }

    public long bytes() {
        return form == null
                ? (long) Float.BYTES * Objects.requireNonNull(depthwise).values().length
                : form.matrices().stream().mapToLong(Packed::bytes).sum()
                        + form.leaves().stream().mapToLong(Form::arrayBytes).sum();
    }
}
