package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.Fusions;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.ObjIntConsumer;
import java.util.stream.IntStream;

/** Embedding tables. They are read on the processor, where the ids are, so a large table never goes to a GPU. */
final class Lookups {
    private Lookups() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept(Node.LOOKUP, Lookups::rows);
        operators.accept(Fusions.BAG, Lookups::bags);
    }

    private static int[] shapeOfRows(Call call) {
        int[] ids = call.value(0).shape();
        return Axes.spliced(
                ids,
                ids.length,
                ids.length,
                call.node().get(Node.WEIGHTS, Table.class).columns());
    }

    private static void forEachRow(Call call, ObjIntConsumer<float[]> user) {
        Table table = call.node().get(Node.WEIGHTS, Table.class);
        Packed.Values reader = call.machine().kept(table, Packed.Values.class, table::reader);
        float[] row = new float[table.columns() + Encoding.MOST_PADDING];
        long[] ids = call.tensor(0).longs();
        for (int i = 0; i < ids.length; i++) {
            reader.read(Axes.index(ids[i], table.rows()), row);
            user.accept(row, i);
        }
    }

    private static void rows(Call call) {
        int[] shape = shapeOfRows(call);
        int width = shape[shape.length - 1];
        float[] values = new float[Shapes.sizeOf(shape)];
        forEachRow(call, (row, i) -> System.arraycopy(row, 0, values, i * width, width));
        call.output(Tensor.of(values, shape));
    }

    /** Adds each row to its bag as it is read. */
    private static void bags(Call call) {
        int[] from = shapeOfRows(call);
        int last = from.length - 1;
        boolean[] reduced = Reductions.axes(call, from.length);
        int[] shape = Reductions.shapeAfter(call, from, reduced);
        int[] bags = Axes.broadcastPlaces(
                IntStream.range(0, last)
                        .map(axis -> reduced[axis] ? 1 : from[axis])
                        .toArray(),
                Arrays.copyOf(from, last));
        int width = reduced[last] ? 1 : from[last];
        float[] sums = new float[Shapes.sizeOf(shape)];
        forEachRow(call, (row, i) -> {
            for (int k = 0; k < from[last]; k++) {
                sums[bags[i] * width + (reduced[last] ? 0 : k)] += row[k];
            }
        });
        double count = call.node().text("reduction", "").equals("ReduceMean")
                ? (double) bags.length * from[last] / sums.length
                : 1;
        call.output(Axes.floats(shape, i -> sums[i] / count));
    }
}
