package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The buffers and plans that forward passes reuse, and the batch that is running. Layers see only this. */
public final class Pass {
    /** Unwinds a pass that was given up. */
    static final class Abandoned extends RuntimeException {
        private static final long serialVersionUID = 1;

        Abandoned() {
            super(null, null, false, false);
        }
    }

    private final Device device;
    private final int contextLength;
    private final BooleanSupplier closing;
    private final Buffer hidden;
    private final Buffer wantedHidden;
    private final Buffer input;

    // A projection that reads a buffer of one bank writes to the other.
    private final List<Buffer> firstBank = new ArrayList<>();
    private final List<Buffer> secondBank = new ArrayList<>();
    private final List<Buffer> spares = new ArrayList<>();
    private final List<Walk> walks = new ArrayList<>();
    private final IdentityHashMap<Rotary, Angles> angles = new IdentityHashMap<>();
    private final CacheSpans spans = new CacheSpans();

    private Batch batch = new Batch();
    private IdentityHashMap<Linear, Projection> projections = new IdentityHashMap<>();
    private long number;
    private int[] tokens = {};
    private int[] positions = {};
    private int[] indices = {};
    private @Nullable Recall recall;

    Pass(Device device, int contextLength, BooleanSupplier closing) {
        this.device = device;
        this.contextLength = contextLength;
        this.closing = closing;
        hidden = device.newBuffer();
        wantedHidden = device.newBuffer();
        input = device.newBuffer();
    }

    /** @param projections the plans of the weights that are to run, to which this pass adds those that it makes */
    void start(Batch batch, IdentityHashMap<Linear, Projection> projections) {
        this.projections = projections;
        this.batch = batch;
        number++;
        if (tokens.length < batch.rows()) {
            tokens = new int[batch.rows()];
            positions = new int[batch.rows()];
            indices = new int[batch.rows()];
        }
        for (int i = 0, row = 0; i < batch.entries().size(); i++) {
            Batch.Entry entry = batch.entries().get(i);
            for (int k = 0; k < entry.count(); k++, row++) {
                tokens[row] = entry.tokens()[entry.from() + k];
                positions[row] = entry.sequence().length() + k;
            }
        }
    }

    Device device() {
        return device;
    }

    Skips skips() {
        return batch.skips();
    }

    Buffer hidden() {
        return hidden;
    }

    /** Where a sublayer's input, and later its attention's result, may be put. */
    Buffer input() {
        return input;
    }

    /** A buffer that no projection touches. */
    Buffer spare(int number) {
        return buffer(spares, number);
    }

    /** Copies so many columns of each row. A model has few such walks, and they are kept so that a token allocates none. */
    void copyColumns(Buffer input, int from, int count, Buffer output, int to) {
        for (int i = 0; i <= walks.size(); i++) {
            if (i == walks.size()) {
                walks.add(Walk.ofColumns(from, count, to));
            }
            Walk walk = walks.get(i);
            if (walk.from() == from && walk.to() == to && walk.axes().get(1).size() == count) {
                device.copy(input, walk, input.rows(), output);
                return;
            }
        }
    }

    Recall recall() {
        if (recall == null) {
            recall = new Recall(this);
        }
        return recall;
    }

    /** The token at a position of one of the batch's sequences, whether it is new or was read before. */
    int token(int span, int position) {
        Batch.Entry entry = batch.entries().get(span);
        int beyond = position - entry.sequence().length();
        return beyond < 0 ? entry.sequence().token(position) : entry.tokens()[entry.from() + beyond];
    }

    /** Gives a buffer a row for each token of the batch. */
    Buffer shaped(Buffer buffer, int width) {
        buffer.reshape(batch.rows(), batch.generatedRows(), width);
        return buffer;
    }

    int[] tokens() {
        return tokens;
    }

    int[] positions(int offset) {
        for (int row = 0; row < batch.rows(); row++) {
            indices[row] = positions[row] + offset;
        }
        return indices;
    }

    /** Each row's type, or 0 for all if they are not to be told apart. */
    int[] types(boolean distinct) {
        for (int i = 0, row = 0; i < batch.entries().size(); i++) {
            Batch.Entry entry = batch.entries().get(i);
            for (int k = 0; k < entry.count(); k++, row++) {
                indices[row] = distinct && positions[row] >= entry.sequence().secondType() ? 1 : 0;
            }
        }
        return indices;
    }

    /** The numbers of {@code count} rows from {@code first} on. */
    int[] rows(int first, int count) {
        for (int row = 0; row < count; row++) {
            indices[row] = first + row;
        }
        return indices;
    }

    Buffer keepWantedRows(Buffer all) {
        int kept = 0;
        int generated = 0;
        for (int i = 0, end = 0; i < batch.entries().size(); i++) {
            Batch.Entry entry = batch.entries().get(i);
            end += entry.count();
            for (int row = end - entry.logits().length; row < end; row++) {
                indices[kept++] = row;
                generated += entry.phase() == Batch.Phase.GENERATED ? 1 : 0;
            }
        }
        wantedHidden.reshape(kept, generated, all.width());
        device.select(all, indices, wantedHidden);
        return wantedHidden;
    }

    Buffer project(Buffer from, Linear linear) {
        return project(from, linear, null, null)[0];
    }

    /** Applies up to three maps to one input. The results last until the projection after the next. */
    Buffer[] project(Buffer from, Linear first, @Nullable Linear second, @Nullable Linear third) {
        if (batch.isCancelled() || closing.getAsBoolean()) {
            throw new Abandoned();
        }
        Projection projection = projections.get(first);
        if (projection == null || !projection.plans(from, second, third)) {
            List<Linear> linears =
                    Stream.of(first, second, third).filter(Objects::nonNull).collect(Collectors.toList());
            List<Buffer> bank = firstBank.contains(from) ? secondBank : firstBank;
            projection = new Projection(from, linears, slot -> buffer(bank, slot));
            projections.put(first, projection);
        }
        return projection.run(device);
    }

    private Buffer buffer(List<Buffer> bank, int slot) {
        while (bank.size() <= slot) {
            bank.add(device.newBuffer());
        }
        return bank.get(slot);
    }

    /** The cosines and sines of each row's position, computed once in a pass. */
    Buffer angles(Rotary rotary) {
        Angles table = angles.get(rotary);
        if (table == null) {
            table = new Angles(device.newBuffer(), new float[rotary.width()]);
            angles.put(rotary, table);
        }
        if (table.pass != number) {
            table.pass = number;
            shaped(table.buffer, rotary.width());
            for (int row = 0; row < batch.rows(); row++) {
                rotary.angles(positions[row], contextLength, table.row);
                device.write(table.row, table.buffer, row);
            }
        }
        return table.buffer;
    }

    /** The batch's sequences, with their caches for the attention or the memory that runs next. */
    Spans nextSpans() {
        spans.layer = spans.pass == number ? spans.layer + 1 : 0;
        spans.pass = number;
        return spans;
    }

    private static final class Angles {
        final Buffer buffer;
        final float[] row;
        long pass;

        Angles(Buffer buffer, float[] row) {
            this.buffer = buffer;
            this.row = row;
        }
    }

    private final class CacheSpans implements Spans {
        long pass;
        int layer;

        @Override
        public int count() {
            return batch.entries().size();
        }

        @Override
        public int rows(int span) {
            return batch.entries().get(span).count();
        }

        @Override
        public int position(int span) {
            return batch.entries().get(span).sequence().length();
        }

        @Override
        public KeyValueCache cache(int span) {
            return batch.entries().get(span).sequence().cache(layer);
        }
    }
}
