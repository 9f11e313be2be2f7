package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Operators that pick, repeat and join the values of tensors. */
final class Selecting {
    private Selecting() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept("Slice", Selecting::slice);
        operators.accept("Split", Selecting::split);
        operators.accept("Concat", call -> call.output(Axes.concatenate(call.tensors(), axis(call))));
        operators.accept("Tile", Selecting::tile);
        operators.accept("Pad", Selecting::pad);
        operators.accept("Gather", Selecting::gather);
        operators.accept("GatherElements", Selecting::gatherElements);
        operators.accept("GatherND", Selecting::gatherTuples);
    }

    private static int axis(Call call) {
        return Axes.of(call.node().integer("axis", 0), call.value(0).shape().length);
    }

    private static void slice(Call call) {
        Tensor result = call.tensor(0);
        long[] starts = call.requiredList("starts", 1);
        long[] ends = call.requiredList("ends", 2);
        long[] axes = call.list("axes", 3);
        long[] steps = call.list("steps", 4);
        for (int i = 0; i < starts.length; i++) {
            int axis = Axes.of(axes == null ? i : axes[i], result.rank());
            int length = result.shape()[axis];
            long step = steps == null ? 1 : steps[i];
            if (step == 0) {
                throw new PleatException("Its step along axis " + axis + " is zero.");
            }
            int greatest = step > 0 ? length : length - 1;
            long start = Math.min(greatest, Math.max(0, starts[i] < 0 ? starts[i] + length : starts[i]));
            long end = Math.min(greatest, Math.max(step > 0 ? 0 : -1, ends[i] < 0 ? ends[i] + length : ends[i]));
            int count = (int) Math.max(0, -Math.floorDiv(start - end, step));
            result = Axes.select(
                    result,
                    axis,
                    IntStream.range(0, count).map(k -> (int) (start + k * step)).toArray());
        }
        call.output(result);
    }

    private static void split(Call call) {
        int axis = axis(call);
        int length = call.value(0).shape()[axis];
        int parts = call.node().outputs().size();
        long[] sizes = call.list("split", 1);
        if (sizes != null && (sizes.length != parts || Arrays.stream(sizes).sum() != length)) {
            throw new PleatException(length + " entries cannot be split as " + Arrays.toString(sizes) + ".");
        }
        for (int part = 0, at = 0; part < parts; part++) {
            int end = Math.min(length, at + (sizes == null ? Sizes.divideUp(length, parts) : (int) sizes[part]));
            call.output(
                    part,
                    Axes.select(call.tensor(0), axis, IntStream.range(at, end).toArray()));
            at = end;
        }
    }

    private static void tile(Call call) {
        int[] from = call.value(0).shape();
        int[] strides = Axes.strides(from);
        int[] shape = Axes.ints(call.tensor(1).longs());
        Arrays.setAll(shape, axis -> Math.multiplyExact(shape[axis], from[axis]));
        call.output(Axes.take(
                call.tensor(0), Axes.places(shape, (axis, index) -> index % from[axis] * strides[axis]), shape));
    }

    private static void pad(Call call) {
        Tensor result = call.tensor(0);
        int[] pads = Axes.ints(call.requiredList("pads", 1));
        long[] axes = call.list("axes", 3);
        String mode = call.node().text("mode", "constant");
        Tensor filler = call.has(2)
                ? call.tensor(2).reshaped()
                : call.node().has("value")
                        ? Tensor.of(new float[] {call.node().real("value", 0)})
                        : Axes.zeros(result.type());
        for (int i = 0; i < pads.length / 2; i++) {
            int axis = Axes.of(axes == null ? i : axes[i], result.rank());
            int length = result.shape()[axis];
            int after = pads[i + pads.length / 2];
            if (pads[i] != 0 || after != 0) {
                // Negative padding crops, and what is left is padded.
                int first = Math.max(0, -pads[i]);
                int kept = length + Math.min(0, after) - first;
                Tensor extended = Axes.concatenate(
                        Arrays.asList(result, Axes.expand(filler, Axes.spliced(result.shape(), axis, axis + 1, 1))),
                        axis);
                result = Axes.select(
                        extended,
                        axis,
                        IntStream.range(-pads[i], length + after)
                                .map(place -> place >= 0 && place < length
                                        ? place
                                        : mode.equals("constant") ? length : first + padded(place - first, kept, mode))
                                .toArray());
            }
        }
        call.output(result);
    }

    /** The entry that stands at a place beyond either end. */
    private static int padded(int place, int length, String mode) {
        return switch (mode) {
            case "edge" -> Math.max(0, Math.min(length - 1, place));
            case "wrap" -> Math.floorMod(place, length);
            case "reflect" ->
                length == 1 ? 0 : length - 1 - Math.abs(length - 1 - Math.floorMod(place, 2 * length - 2));
            default -> throw new PleatException("There is no padding mode " + mode + ".");
        };
    }

    private static void gather(Call call) {
        int axis = axis(call);
        int[] shape = call.value(0).shape();
        Tensor indices = call.tensor(1);
        int[] checked = Arrays.stream(indices.longs())
                .mapToInt(index -> Axes.index(index, shape[axis]))
                .toArray();
        call.output(Axes.select(call.tensor(0), axis, checked)
                .reshaped(Axes.spliced(shape, axis, axis + 1, indices.shape())));
    }

    private static void gatherElements(Call call) {
        int axis = axis(call);
        int[] from = call.value(0).shape();
        int[] strides = Axes.strides(from);
        Tensor indices = call.tensor(1);
        int[] places = Axes.places(
                indices.shape(), (each, index) -> each == axis ? 0 : Axes.index(index, from[each]) * strides[each]);
        Arrays.setAll(places, i -> places[i] + Axes.index(indices.longs()[i], from[axis]) * strides[axis]);
        call.output(Axes.take(call.tensor(0), places, indices.shape()));
    }

    private static void gatherTuples(Call call) {
        int[] from = call.value(0).shape();
        int[] strides = Axes.strides(from);
        Tensor indices = call.tensor(1);
        int batchAxes = call.node().integer("batch_dims", 0);
        int last = indices.rank() - 1;
        int tuple = indices.shape()[last];
        int run = Axes.size(from, batchAxes + tuple, from.length);
        int tuplesPerBatch = Axes.size(indices.shape(), batchAxes, last);
        int batchSize = Axes.size(from, batchAxes, from.length);
        int[] shape = Axes.spliced(from, 0, batchAxes + tuple, Arrays.copyOf(indices.shape(), last));
        int[] places = new int[Shapes.sizeOf(shape)];
        for (int i = 0; i < places.length; i++) {
            places[i] = i / run / tuplesPerBatch * batchSize + i % run;
            for (int k = 0; k < tuple; k++) {
                places[i] +=
                        Axes.index(indices.longs()[i / run * tuple + k], from[batchAxes + k]) * strides[batchAxes + k];
            }
        }
        call.output(Axes.take(call.tensor(0), places, shape));
    }
}
