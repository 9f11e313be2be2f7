package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Turns forms into stages of device operations. Products that do not wait for each other go in one dispatch, and a part
 * that several forms apply to the same values is computed once.
 */
final class Planner {
    /** A buffer, and the first stage that may read it. */
    record Value(Buffer buffer, int ready) {}

    private record Application(Form form, Buffer input) {}

    private record Stage(List<Consumer<Device>> transforms, List<Product> products) {}

    private final List<Stage> stages = new ArrayList<>();
    private final Map<Application, Value> computed = new HashMap<>();
    private final Supplier<Buffer> scratch;

    Planner(Supplier<Buffer> scratch) {
        this.scratch = scratch;
    }

    /** Everything that was planned, in order. */
    List<Consumer<Device>> steps() {
        List<Consumer<Device>> steps = new ArrayList<>();
        for (Stage stage : stages) {
            steps.addAll(stage.transforms());
            if (!stage.products().isEmpty()) {
                Product[] dispatch = stage.products().toArray(new Product[0]);
                steps.add(device -> device.multiply(dispatch));
            }
        }
        return steps;
    }

    /**
     * Plans {@code output = form(input) + bias}, and returns the first stage that may read it.
     *
     * @param after 0 to overwrite the output, or else the stage from which it holds something to add to
     */
    int plan(Form form, Value input, float @Nullable [] bias, Buffer output, int after) {
        List<Form> parts = form.parts();
        if (form instanceof Matrix matrix) {
            int stage = Math.max(input.ready(), after);
            stage(stage).products().add(new Product(input.buffer(), matrix.packed(), bias, output, after > 0));
            return stage + 1;
        } else if (form instanceof Rotation rotation
                && rotation.width() == rotation.block().rows()) {
            return plan(new Matrix(rotation.block()), input, bias, output, after);
        } else if (form instanceof Chain) {
            for (Form part : parts.subList(0, parts.size() - 1)) {
                input = intermediate(part, input);
            }
            return plan(parts.get(parts.size() - 1), input, bias, output, after);
        } else if (form instanceof Sum) {
            for (int i = 0; i < parts.size(); i++) {
                after = plan(parts.get(i), input, i == 0 ? bias : null, output, after);
            }
            return after;
        }
        return planTransform(form, input, bias, output, after);
    }

    private int planTransform(Form form, Value input, float @Nullable [] bias, Buffer output, int after) {
        Buffer source = input.buffer();
        Buffer target = after > 0 ? scratch.get() : output;
        int ready = Math.max(input.ready(), after);
        if (form instanceof Rotation rotation) {
            Buffer runs = scratch.get();
            Buffer turned = scratch.get();
            stage(ready)
                    .transforms()
                    .add(device -> device.regroup(source, rotation.block().rows(), runs));
            stage(ready++).products().add(new Product(runs, rotation.block(), null, turned, false));
            stage(ready).transforms().add(device -> device.regroup(turned, rotation.width(), target));
        } else {
            stage(ready).transforms().add(device -> ((Transform) form).apply(device, source, target));
        }
        if (bias != null) {
            stage(ready).transforms().add(device -> device.affine(target, null, bias, target));
        }
        if (after > 0) {
            stage(ready).transforms().add(device -> device.add(output, target));
        }
        return ready + 1;
    }

    private Value intermediate(Form form, Value input) {
        if (form instanceof Chain) {
            for (Form part : form.parts()) {
                input = intermediate(part, input);
            }
            return input;
        }
        Application application = new Application(form, input.buffer());
        Value value = computed.get(application);
        if (value == null) {
            Buffer buffer = scratch.get();
            value = new Value(buffer, plan(form, input, null, buffer, 0));
            computed.put(application, value);
        }
        return value;
    }

    private Stage stage(int number) {
        while (stages.size() <= number) {
            stages.add(new Stage(new ArrayList<>(), new ArrayList<>()));
        }
        return stages.get(number);
    }
}
