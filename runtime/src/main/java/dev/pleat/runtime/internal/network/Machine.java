package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;

/** A device with a pool of buffers, and the ways of moving values to it and from it. One thread uses it at a time. */
public final class Machine implements AutoCloseable {
    /** For so few rows, reading the weights is the cost, as it is for generated tokens. */
    private static final int FEW_ROWS = 4;

    private final Device device;
    private final Map<String, Integer> opsets;
    private final List<Buffer> all = new ArrayList<>();
    private final Deque<Buffer> free = new ArrayDeque<>();
    private final IdentityHashMap<Object, Object> kept = new IdentityHashMap<>();
    private volatile boolean stopped;

    /** Takes over the device. */
    public Machine(Device device, Map<String, Integer> opsets) {
        this.device = device;
        this.opsets = opsets;
    }

    public Device device() {
        return device;
    }

    public Map<String, Integer> opsets() {
        return opsets;
    }

    /** What is made once for an attribute, and lasts from run to run. */
    public <T> T kept(Object attribute, Class<T> type, Supplier<T> maker) {
        Object value = kept.get(attribute);
        if (value == null) {
            value = maker.get();
            kept.put(attribute, value);
        }
        return type.cast(value);
    }

    public Buffer lend() {
        if (free.isEmpty()) {
            all.add(device.newBuffer());
            return all.get(all.size() - 1);
        }
        return free.pop();
    }

    private Buffer lend(int rows, int width) {
        Buffer buffer = lend();
        buffer.reshape(rows, rows <= FEW_ROWS ? rows : 0, width);
        return buffer;
    }

    public void takeBack(Buffer buffer) {
        free.push(buffer);
    }

    /** Takes back a value's buffer. Unless it has been fetched, the value is gone. */
    public void drop(Value value) {
        if (value.buffer != null) {
            takeBack(value.buffer);
            value.buffer = null;
            value.layout = Value.Layout.FLAT;
        }
    }

    /** Runs a program in the device's turn. Its inputs and outputs are on the heap. */
    public Map<String, Tensor> run(Program program, Map<String, Tensor> inputs) {
        device.begin();
        try {
            requireRunning();
            return program.run(this, inputs, name -> null);
        } finally {
            // In the same order each time, so that each buffer keeps its job and its size.
            free.clear();
            free.addAll(all);
            device.end();
        }
    }

    public void requireRunning() {
        if (stopped || Thread.currentThread().isInterrupted()) {
            throw new CancellationException();
        }
    }

    Tensor fetch(Value value) {
        if (value.tensor == null) {
            Buffer flat = arranged(value, value.shape, Value.Layout.FLAT);
            float[] values = new float[flat.width()];
            device.read(flat, 0, values);
            takeBack(flat);
            value.tensor = Tensor.of(values, value.shape);
        }
        return value.tensor;
    }

    /** The value's own buffer, in this layout. It must have some values. */
    public Buffer place(Value value, Value.Layout layout) {
        if (value.buffer == null) {
            float[] values = fetch(value).floats();
            value.buffer = lend(1, values.length);
            device.write(values, value.buffer, 0);
        }
        if (!Arrays.equals(value.layout.steps(value.shape), layout.steps(value.shape))) {
            Buffer other = arranged(value, value.shape, layout);
            takeBack(value.buffer);
            value.buffer = other;
        }
        value.layout = layout;
        return value.buffer;
    }

    /** Takes the buffer from a value that will not be read again. */
    Buffer seize(Value value, Value.Layout layout) {
        Buffer buffer = place(value, layout);
        value.buffer = null;
        value.layout = Value.Layout.FLAT;
        return buffer;
    }

    /** A new buffer with the value in a layout, broadcast to a shape that it fits. */
    public Buffer arranged(Value value, int[] shape, Value.Layout layout) {
        Buffer source = place(value, value.layout);
        Walk.Step[] from = value.layout.steps(value.shape);
        Walk.Step[] to = layout.steps(shape);
        List<Walk.Axis> axes = new ArrayList<>();
        for (int axis : layout.order(shape.length)) {
            int own = axis - shape.length + value.shape.length;
            if (shape[axis] > 1) {
                axes.add(new Walk.Axis(
                        shape[axis], own < 0 || value.shape[own] == 1 ? Walk.Step.NONE : from[own], to[axis]));
            }
        }
        while (axes.size() < 2) {
            axes.add(0, new Walk.Axis(1, Walk.Step.NONE, Walk.Step.NONE));
        }
        Buffer target = lend(Shapes.sizeOf(shape) / layout.width(shape), layout.width(shape));
        device.copy(source, new Walk(axes, 0, 0), axes.get(0).size(), target);
        return target;
    }

    /** A new buffer with the map of each row. */
    public Buffer apply(Linear linear, Buffer input) {
        if (input.width() != linear.inputs()) {
            throw new PleatException("Its weights take " + linear.inputs() + " values, not " + input.width() + ".");
        }
        List<Buffer> scratch = new ArrayList<>();
        Projection projection = new Projection(input, Collections.singletonList(linear), number -> {
            scratch.add(lend());
            return scratch.get(number);
        });
        Buffer output = projection.run(device)[0];
        for (int i = scratch.size() - 1; i > 0; i--) {
            takeBack(scratch.get(i));
        }
        return output;
    }

    /** The map of the last axis of a tensor. */
    public Tensor apply(Linear linear, Tensor input) {
        Value value = new Value(input);
        Value output = apply(linear, value);
        Tensor result = fetch(output);
        drop(output);
        drop(value);
        return result;
    }

    public Value apply(Linear linear, Value input) {
        int[] shape = input.shape();
        shape[shape.length - 1] = linear.outputs();
        if (Shapes.sizeOf(shape) == 0) {
            return new Value(Tensor.of(new float[0], shape));
        }
        return new Value(apply(linear, place(input, Value.Layout.ROWS)), Value.Layout.ROWS, shape);
    }

    /** Ends any run, waits for it, and closes the device. Later runs are cancelled. */
    @Override
    public synchronized void close() {
        if (stopped) {
            return;
        }
        stopped = true;
        try (device) {
            device.begin();
            try {
                kept.values().stream()
                        .filter(Foreign.Part.class::isInstance)
                        .forEach(part -> ((Foreign.Part) part).close());
                kept.clear();
                all.clear();
                free.clear();
            } finally {
                device.end();
            }
        }
    }

    boolean isClosed() {
        return stopped;
    }
}
