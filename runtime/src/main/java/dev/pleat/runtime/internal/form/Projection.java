package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Linear maps of one input, planned as device operations over fixed buffers. Products that do not wait for each other
 * go in one dispatch, and a part that several maps apply to the same values is computed once.
 */
public final class Projection {
    private final Buffer input;
    private final List<Linear> linears;
    private final Buffer[] outputs;
    private final Product[][] dispatches;

    /** @param scratch gives a buffer for each number, none of them the input */
    public Projection(Buffer input, List<Linear> linears, IntFunction<Buffer> scratch) {
        this.input = input;
        this.linears = linears;
        Planner planner = new Planner(scratch, linears.size());
        outputs = new Buffer[linears.size()];
        for (int i = 0; i < outputs.length; i++) {
            outputs[i] = scratch.apply(i);
            planner.plan(
                    linears.get(i).form(),
                    new Value(input, 0),
                    outputs[i],
                    linears.get(i).bias());
        }
        dispatches = planner.stages.stream()
                .map(stage -> stage.toArray(new Product[0]))
                .toArray(Product[][]::new);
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
        for (Product[] dispatch : dispatches) {
            device.multiply(dispatch);
        }
        return outputs;
    }

    /** A buffer, and the first stage that may read it. */
    private record Value(Buffer buffer, int ready) {}

    private record Application(Form form, Buffer input) {}

    private static final class Planner {
        final List<List<Product>> stages = new ArrayList<>();
        private final Map<Application, Value> computed = new HashMap<>();
        private final IntFunction<Buffer> scratch;
        private int used;

        Planner(IntFunction<Buffer> scratch, int used) {
            this.scratch = scratch;
            this.used = used;
        }

        Value plan(Form form, Value input, Buffer output, float @Nullable [] bias) {
            if (form instanceof Matrix matrix) {
                if (stages.size() == input.ready()) {
                    stages.add(new ArrayList<>());
                }
                stages.get(input.ready()).add(new Product(input.buffer(), matrix.packed(), bias, output, false));
                return new Value(output, input.ready() + 1);
            }
            List<Form> parts = form.parts();
            Value value = input;
            for (Form part : parts.subList(0, parts.size() - 1)) {
                value = intermediate(part, value);
            }
            return plan(parts.get(parts.size() - 1), value, output, bias);
        }

        private Value intermediate(Form form, Value input) {
            Application application = new Application(form, input.buffer());
            Value value = computed.get(application);
            if (value == null) {
                value = plan(form, input, scratch.apply(used++), null);
                computed.put(application, value);
            }
            return value;
        }
    }
}
