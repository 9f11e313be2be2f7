package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Arrays;
import java.util.List;

/**
 * Runs {@link NgramMemory}s. The convolution reaches back to earlier positions, whose values are computed again from their
 * tokens, in the same read of the weights. So each span's rows come after rows for those positions.
 */
final class Recall {
    private static final double LEAST_AGREEMENT = 1e-6;

    private final Pass pass;
    private final Device device;
    private final Buffer product;
    private final Buffer term;
    private final Buffer ngrams;
    private final Buffer sum;
    private float[] line = {};
    private int[] indices = {};

    // Of each row.
    private int[] spanOf = {};
    private int[] positionOf = {};
    private int rows;
    private int generatedRows;

    Recall(Pass pass) {
        this.pass = pass;
        device = pass.device();
        product = device.newBuffer();
        term = device.newBuffer();
        ngrams = device.newBuffer();
        sum = device.newBuffer();
    }

    void apply(NgramMemory memory, Buffer hidden) {
        Spans spans = pass.nextSpans();
        layOut(memory, spans, hidden.generatedRows());
        Buffer[] projected = pass.project(lookUp(memory), memory.key(), memory.value(), null);
        Buffer keys = projected[0];
        Buffer values = projected[1];
        device.normalize(keys, memory.keyNorm(), keys);
        device.normalize(hidden, memory.queryNorm(), pass.input());
        device.times(values, gates(spans, pass.input(), keys));
        device.add(hidden, earlier(memory, spans, values, 0, term));

        device.normalize(values, memory.outputNorm(), values);
        List<float[]> taps = memory.taps();
        for (int steps = 0; steps < taps.size(); steps++) {
            Buffer tap = earlier(memory, spans, values, steps, steps == 0 ? sum : term);
            device.affine(tap, taps.get(taps.size() - 1 - steps), null, tap);
            if (steps > 0) {
                device.add(sum, tap);
            }
        }
        device.activate(sum, Activation.SILU, null);
        device.add(hidden, sum);
    }

    /** How many rows each earlier tap adds to a span. */
    private static int rowsPerTap(NgramMemory memory, Spans spans, int span) {
        return Math.min(spans.rows(span), memory.dilation());
    }

    private void layOut(NgramMemory memory, Spans spans, int generatedTokens) {
        rows = 0;
        generatedRows = 0;
        for (int span = 0, tokens = 0; span < spans.count(); span++) {
            for (int steps = memory.taps().size() - 1; steps >= 0; steps--) {
                int count = steps == 0 ? spans.rows(span) : rowsPerTap(memory, spans, span);
                for (int i = 0; i < count; i++) {
                    addRow(span, spans.position(span) - steps * memory.dilation() + i);
                }
            }
            tokens += spans.rows(span);
            generatedRows = tokens <= generatedTokens ? rows : generatedRows;
        }
    }

    private void addRow(int span, int position) {
        if (rows == spanOf.length) {
            spanOf = Arrays.copyOf(spanOf, 2 * rows + 1);
            positionOf = Arrays.copyOf(positionOf, spanOf.length);
            indices = new int[spanOf.length];
        }
        spanOf[rows] = span;
        positionOf[rows++] = position;
    }

    private Buffer lookUp(NgramMemory memory) {
        List<Packed> tables = memory.tables();
        int rank = tables.get(0).columns();
        ngrams.reshape(rows, generatedRows, memory.key().inputs());
        for (int age = 0; age < tables.size(); age++) {
            for (int row = 0; row < rows; row++) {
                int position = positionOf[row] - age;
                indices[row] = position < 0 ? memory.padding() : pass.token(spanOf[row], position);
            }
            Buffer looked = age == 0 ? product : term;
            looked.reshape(rows, generatedRows, rank);
            device.gather(tables.get(tables.size() - 1 - age), indices, looked);
            if (age > 0) {
                NgramMemory.Order order = memory.orders().get(age - 1);
                device.times(product, term);
                device.affine(product, order.factors(), null, term);
                device.normalize(term, order.norm(), term);
                pass.copyColumns(term, 0, rank, ngrams, (age - 1) * rank);
            }
        }
        return ngrams;
    }

    /** Caches the new positions' gates, and gives each row's in every column. Before the first position it is shut. */
    private Buffer gates(Spans spans, Buffer queries, Buffer keys) {
        int width = keys.width();
        if (line.length != width) {
            line = new float[width];
        }
        pass.shaped(term, width);
        for (int row = 0, token = 0; row < rows; row++) {
            if (positionOf[row] >= spans.position(spanOf[row])) {
                indices[token++] = row;
            }
        }
        device.select(keys, indices, term);
        device.times(term, queries);
        for (int token = 0; token < term.rows(); token++) {
            device.read(term, token, line);
            int row = indices[token];
            ((GateCache) spans.cache(spanOf[row])).set(positionOf[row], gate(line));
        }
        term.reshape(rows, generatedRows, width);
        for (int row = 0; row < rows; row++) {
            Arrays.fill(line, positionOf[row] < 0 ? 0 : ((GateCache) spans.cache(spanOf[row])).get(positionOf[row]));
            device.write(line, term, row);
        }
        return term;
    }

    private static float gate(float[] products) {
        double agreement = 0;
        for (float product : products) {
            agreement += product;
        }
        agreement /= Math.sqrt(products.length);
        double root = Math.signum(agreement) * Math.sqrt(Math.max(Math.abs(agreement), LEAST_AGREEMENT));
        return (float) (1 / (1 + Math.exp(-root)));
    }

    /** For each token of the batch, the row that lies so many taps before its own. */
    private Buffer earlier(NgramMemory memory, Spans spans, Buffer values, int steps, Buffer output) {
        int dilation = memory.dilation();
        for (int span = 0, token = 0, first = 0; span < spans.count(); first += spans.rows(span++)) {
            int perTap = rowsPerTap(memory, spans, span);
            first += (memory.taps().size() - 1) * perTap;
            for (int i = 0; i < spans.rows(span); i++) {
                int place = i - steps * dilation;
                indices[token++] =
                        first + (place >= 0 ? place : Math.floorDiv(place, dilation) * perTap + i % dilation);
            }
        }
        device.select(values, indices, pass.shaped(output, values.width()));
        return output;
    }
}
