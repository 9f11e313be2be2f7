package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** Linear maps of one input, planned once as device operations over fixed buffers. */
public final class Projection {
    private final Buffer input;
    private final List<Linear> linears;
    private final Buffer[] outputs;
    private final List<Consumer<Device>> steps;

    /** @param scratch gives a buffer for each number, none of them the input */
    public Projection(Buffer input, List<Linear> linears, IntFunction<Buffer> scratch) {
        this.input = input;
        this.linears = linears;
        int[] used = {linears.size()};
        Planner planner = new Planner(() -> scratch.apply(used[0]++));
        outputs = new Buffer[linears.size()];
        for (int i = 0; i < outputs.length; i++) {
            outputs[i] = scratch.apply(i);
            planner.plan(
                    linears.get(i).form(),
                    new Planner.Value(input, 0),
                    linears.get(i).bias(),
                    outputs[i],
                    0);
        }
        steps = planner.steps();
    }

    /** Whether this is the plan for these very maps, the absent ones being null. */
    @SuppressWarnings("ReferenceEquality")
    public boolean plans(Buffer input, @Nullable Linear second, @Nullable Linear third) {
        return input == this.input
                && second == (linears.size() > 1 ? linears.get(1) : null)
                && third == (linears.size() > 2 ? linears.get(2) : null);
    }

    /** Computes each map's output. */
    public Buffer[] run(Device device) {
        for (int i = 0; i < steps.size(); i++) {
            steps.get(i).accept(device);
        }
        return outputs;
    }
}
