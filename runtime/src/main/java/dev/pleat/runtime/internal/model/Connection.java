package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.runtime.internal.form.Linear;

/**
 * KromHC's replacement for a residual sum. The hidden state is several streams. A sublayer reads a blend of them, and its
 * result is added to each after they have been mixed.
 *
 * @param gates gives the {@linkplain Streams logits} of all three from the normalized streams
 */
public record Connection(Streams streams, Norm norm, Linear gates) {
    // The pass's spare buffers.
    private static final int WEIGHTS = 0;
    private static final int STATE = 1;
    private static final int SUM = 2;

    public Connection {
        Widths.match("a connection's gates", gates.outputs(), "the logits of its streams", streams.logits());
        Widths.match("a connection's norm", norm, gates.inputs());
    }

    /** Every stream starts as the embedding. */
    static Buffer spread(Pass pass, Buffer hidden, int streams) {
        Buffer state = pass.shaped(pass.spare(STATE), streams * hidden.width());
        for (int i = 0; i < streams; i++) {
            pass.copyColumns(hidden, 0, hidden.width(), state, i * hidden.width());
        }
        return state;
    }

    static Buffer sum(Pass pass, Buffer state, int width) {
        Buffer sum = pass.spare(SUM);
        for (int first = 0; first < state.width(); first += width) {
            Buffer stream = first == 0 ? sum : pass.input();
            stream.reshapeLike(state, width);
            pass.copyColumns(state, first, width, stream, 0);
            if (first > 0) {
                pass.device().add(sum, stream);
            }
        }
        return sum;
    }

    /** The sublayer's input. */
    Buffer read(Pass pass, Buffer state) {
        Device device = pass.device();
        device.normalize(state, norm, pass.input());
        device.weighStreams(pass.project(pass.input(), gates), streams, pass.spare(WEIGHTS));
        device.readStreams(state, streams, pass.spare(WEIGHTS), pass.input());
        return pass.input();
    }

    void write(Pass pass, Buffer update, Buffer state) {
        pass.device().writeStreams(update, streams, pass.spare(WEIGHTS), state);
    }
}
