package dev.pleat.compress.internal.network;

import dev.pleat.compress.internal.tensor.Grid;
import dev.pleat.compress.internal.tensor.Kernel;
import dev.pleat.compress.internal.tensor.Stage;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Turns a layer's stages into the nodes that stand in its place. */
public final class Stages {
    private Stages() {}

    private static int[] taps(Node layer) {
        return layer.op().equals(Node.CONV)
                ? layer.integers("kernel_shape", layer.get("kernel_shape", long[].class).length, 0)
                : new int[] {1};
    }

    static Kernel kernel(Node layer, Form form) {
        int[] taps = taps(layer);
        int all = Shapes.sizeOf(taps);
        return new Kernel(
                form.outputs(),
                taps[0],
                all / taps[0],
                form.inputs() / all,
                taps.length == 2 && layer.text("auto_pad", "NOTSET").equals("NOTSET"));
    }

    /**
     * Along each axis, the first stage that has taps there takes the padding, and the last takes the stride. Those between
     * spread their taps over the earlier ones'. No stage but the last has a bias, so padding a later one is padding the input.
     */
    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    public static List<Node> of(Node layer, List<Stage> stages, float @Nullable [] bias) {
        if (!layer.op().equals(Node.CONV)) {
            return List.of(layer.with(Node.WEIGHTS, new Linear(Stage.joined(stages), bias)));
        }
        int[] whole = taps(layer);
        int count = whole.length;
        int[] done = new int[count];
        Arrays.fill(done, 1);
        List<Node> nodes = new ArrayList<>();
        for (Stage stage : stages) {
            int[] taps = IntStream.range(0, count)
                    .map(axis -> axis == 0
                            ? stage.height()
                            : count == 2 ? stage.width() : stage.width() == 1 ? 1 : whole[axis])
                    .toArray();
            int[] strides = layer.integers("strides", count, 1);
            int[] dilations = layer.integers("dilations", count, 1);
            int[] pads = layer.integers("pads", 2 * count, 0);
            for (int axis = 0; axis < count; axis++) {
                boolean acts = whole[axis] == 1 ? nodes.isEmpty() : taps[axis] > 1;
                pads[axis] = acts && done[axis] == 1 ? pads[axis] : 0;
                pads[count + axis] = acts && done[axis] == 1 ? pads[count + axis] : 0;
                dilations[axis] = taps[axis] > 1 ? dilations[axis] * done[axis] : 1;
                done[axis] *= taps[axis];
                strides[axis] = acts && done[axis] == whole[axis] ? strides[axis] : 1;
            }
            boolean last = nodes.size() == stages.size() - 1;
            Node node = layer.as(
                            stage.form() == null ? Node.DEPTHWISE : Node.CONV,
                            nodes.isEmpty() ? layer.input(0) : nodes.getLast().output(0))
                    .named(layer.name() + (stages.size() == 1 ? "" : "." + nodes.size()))
                    .writing(last ? layer.output(0) : layer.output(0) + "/" + layer.name() + "." + nodes.size())
                    .with("kernel_shape", taps)
                    .with("strides", strides)
                    .with("dilations", dilations)
                    .with("pads", layer.has("pads") ? pads : null);
            Grid depthwise = stage.depthwise();
            nodes.add(node.with(
                    Node.WEIGHTS,
                    depthwise == null
                            ? new Linear(Objects.requireNonNull(stage.form()), last ? bias : null)
                            : Tensor.of(depthwise.values(), depthwise.shape())));
        }
        return nodes;
    }
}
