package dev.pleat.compress.internal.calibration;

import dev.pleat.compress.internal.Progress;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The hidden state of every calibration token at one {@link Depths depth} of one model. It moves forward by running only
 * the sublayers between, and starts again from the embedding if it is asked to go back or to follow a model that differs
 * so far.
 */
public final class HiddenStates {

    private final Calibration calibration;
    private final List<Block> applied = new ArrayList<>();
    private final InnerValues inner = new InnerValues();
    private @Nullable Embedding embedding;
    private List<float[]> windows = List.of();

    public HiddenStates(Calibration calibration) {
        this.calibration = calibration;
    }

    Calibration calibration() {
        return calibration;
    }

    /** Each window's rows, which last until the next call. */
    List<float[]> at(Transformer model, int depth) {
        List<Block> wanted =
                IntStream.range(0, depth).mapToObj(i -> Depths.part(model, i)).toList();
        if (!model.embedding().equals(embedding)
                || applied.size() > depth
                || !applied.equals(wanted.subList(0, applied.size()))) {
            embed(model);
        }
        for (Block part : wanted.subList(applied.size(), depth)) {
            if (!part.equals(Depths.EMPTY)) {
                advance(model, part);
            }
            applied.add(part);
        }
        return windows;
    }

    /** Fills {@code values} with what a sublayer's last map reads in one window, at the present depth. */
    void inner(Block part, Stepper stepper, int window, float[] values) {
        inner.expect(part.residuals().getFirst());
        float[] kept = inner.of(window);
        if (kept == null) {
            stepper.observe(windows.get(window), Stepper.Tap.INNER, null, values);
            inner.offer(window, values);
        } else {
            System.arraycopy(kept, 0, values, 0, values.length);
        }
    }

    /** Becomes a copy of what other states are at a depth. */
    public void copy(HiddenStates other, Transformer model, int depth) {
        windows = List.of(); // makes room for the copy
        windows = other.at(model, depth).stream().map(float[]::clone).toList();
        inner.forget();
        embedding = other.embedding;
        applied.clear();
        applied.addAll(other.applied);
    }

    private void embed(Transformer model) {
        windows = List.of(); // makes room for the new ones
        try (Stepper stepper = calibration.stepper(model, Depths.EMPTY)) {
            windows = calibration.windows().stream().map(stepper::embed).toList();
        }
        inner.forget();
        embedding = model.embedding();
        applied.clear();
    }

    private void advance(Transformer model, Block part) {
        inner.expect(part.residuals().getFirst());
        try (Stepper stepper = calibration.stepper(model, part)) {
            for (int window = 0; window < windows.size(); window++) {
                Progress.stopIfInterrupted();
                float[] kept = inner.of(window);
                if (kept == null) {
                    stepper.advance(windows.get(window));
                } else {
                    stepper.finish(windows.get(window), kept);
                }
            }
        }
        inner.forget();
    }
}
