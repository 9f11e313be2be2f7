package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.Cell;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** GRU, LSTM and RNN layers. The products run on the device, and those of the inputs for all steps at once. */
final class Recurrence {
    private final Call call;
    private final Cell cell;
    private final int steps;
    private final int batch;
    private final int width;
    private final int directions;
    private final boolean batchFirst;
    private final Tensor input;
    private final float[] outputs;

    /** Each is [direction, batch, width], and only an LSTM has memory. */
    private final float[] hidden;

    private final float[] memory;

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        Arrays.stream(Cell.values()).forEach(cell -> operators.accept(cell.name(), Products::withPackedWeights));
        operators.accept(Node.RECURRENT, call -> new Recurrence(call).run());
    }

    /** False for a recurrent node with activations of its own choosing, clipping, or coupled gates. */
    static boolean supports(Node node) {
        Cell cell = Arrays.stream(Cell.values())
                .filter(each -> each.name().equals(node.op()))
                .findAny()
                .orElse(null);
        if (cell == null) {
            return true;
        }
        String[] named = node.has("activations") ? node.get("activations", String[].class) : new String[0];
        List<String> usual = cell.activations();
        return !node.has("clip")
                && !node.flag("input_forget")
                && IntStream.range(0, named.length)
                        .allMatch(i -> named[i].equalsIgnoreCase(usual.get(i % usual.size())));
    }

    private Recurrence(Call call) {
        this.call = call;
        Node node = call.node();
        cell = Cell.of(node);
        batchFirst = node.flag("layout");
        input = swapped(call.tensor(0));
        steps = input.shape()[0];
        batch = input.shape()[1];
        width = node.get(Cell.STATE + 0, Linear.class).inputs();
        directions = Cell.directions(node);
        outputs = new float[Shapes.sizeOf(steps, directions, batch, width)];
        hidden = state(5);
        memory = state(6);
    }

    /** Between the layout of the node and that with the batch second. */
    private Tensor swapped(Tensor tensor) {
        return batchFirst ? Axes.transpose(tensor, 1, 0, 2) : tensor;
    }

    private float[] state(int input) {
        return call.has(input)
                ? swapped(call.tensor(input))
                        .reshaped(directions, batch, width)
                        .floats()
                        .clone()
                : new float[directions * batch * width];
    }

    private void run() {
        long[] lengths = call.has(4)
                ? call.tensor(4).longs()
                : LongStream.generate(() -> steps).limit(batch).toArray();
        if (lengths.length != batch || Arrays.stream(lengths).anyMatch(length -> length < 0 || length > steps)) {
            throw new PleatException("Each of its " + batch + " sequences needs a length of at most " + steps + ".");
        }
        for (int direction = 0; direction < directions; direction++) {
            run(direction, lengths);
        }
        Tensor all = Tensor.of(outputs, steps, directions, batch, width);
        call.output(batchFirst ? Axes.transpose(all, 2, 0, 1, 3) : all);
        call.output(1, swapped(Tensor.of(hidden, directions, batch, width)));
        call.output(2, swapped(Tensor.of(memory, directions, batch, width)));
    }

    private void run(int direction, long[] lengths) {
        float[] given = apply(Cell.INPUT + direction, input);
        int at = direction * batch * width;
        for (int count = 0; count < steps; count++) {
            call.machine().requireRunning();
            int step = Cell.runsBackward(call.node(), direction) ? steps - 1 - count : count;
            float[] before = Arrays.copyOfRange(hidden, at, at + batch * width);
            float[] remembered = Arrays.copyOfRange(memory, at, at + batch * width);
            int size = batch * cell.gates() * width;
            float[] after =
                    advance(direction, Arrays.copyOfRange(given, step * size, (step + 1) * size), before, remembered);
            for (int row = 0; row < batch; row++) {
                if (step < lengths[row]) {
                    System.arraycopy(after, row * width, hidden, at + row * width, width);
                    System.arraycopy(remembered, row * width, memory, at + row * width, width);
                    System.arraycopy(after, row * width, outputs, step * hidden.length + at + row * width, width);
                }
            }
        }
    }

    private float[] apply(String map, Tensor values) {
        return call.machine().apply(call.node().get(map, Linear.class), values).floats();
    }

    private float[] advance(int direction, float[] given, float[] before, float[] remembered) {
        float[] own = apply(Cell.STATE + direction, Tensor.of(before, batch, width));
        return switch (cell) {
            case RNN -> each(i -> Math.tanh(given[i] + own[i]));
            case GRU -> gated(direction, given, own, before);
            case LSTM -> remembering(direction, given, own, remembered);
        };
    }

    private float[] each(IntToDoubleFunction value) {
        return Axes.floats(new int[] {batch, width}, value).floats();
    }

    /** Value {@code i} of one gate, among all the gates' values for the batch. */
    private double gate(float[] values, int gate, int i) {
        return values[i / width * (values.length / batch) + gate * width + i % width];
    }

    /** The gates are update, reset and candidate. The candidate has a map of its own if the reset comes before it. */
    private float[] gated(int direction, float[] given, float[] own, float[] before) {
        float[] reset = each(i -> Curves.sigmoid(gate(given, 1, i) + gate(own, 1, i)));
        float[] candidate = call.node().has(Cell.CANDIDATE + direction)
                ? apply(Cell.CANDIDATE + direction, Tensor.of(each(i -> reset[i] * before[i]), batch, width))
                : each(i -> reset[i] * gate(own, 2, i));
        return each(i -> {
            double update = Curves.sigmoid(gate(given, 0, i) + gate(own, 0, i));
            return (1 - update) * Math.tanh(gate(given, 2, i) + candidate[i]) + update * before[i];
        });
    }

    /** The gates are input, output, forget and candidate. The first three may peep at the memory. */
    private float[] remembering(int direction, float[] given, float[] own, float[] remembered) {
        float[] peepholes = call.has(7) ? call.tensor(7).floats() : new float[directions * 3 * width];
        float[] after = new float[remembered.length];
        for (int i = 0; i < after.length; i++) {
            int peep = direction * 3 * width + i % width;
            double enters = Curves.sigmoid(gate(given, 0, i) + gate(own, 0, i) + peepholes[peep] * remembered[i]);
            double stays =
                    Curves.sigmoid(gate(given, 2, i) + gate(own, 2, i) + peepholes[peep + 2 * width] * remembered[i]);
            remembered[i] = (float) (stays * remembered[i] + enters * Math.tanh(gate(given, 3, i) + gate(own, 3, i)));
            after[i] = (float)
                    (Curves.sigmoid(gate(given, 1, i) + gate(own, 1, i) + peepholes[peep + width] * remembered[i])
                            * Math.tanh(remembered[i]));
        }
        return after;
    }
}
