package dev.pleat.compress.internal.calibration;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A place in a model at which values can be read for every calibration token.
 *
 * @param depth as {@link Depths} counts it
 * @param through the forms that lie between the tap and the place
 */
public record Probe(HiddenStates states, Transformer model, int depth, Stepper.Tap tap, List<Form> through) {
    int width() {
        return through.isEmpty() ? tapWidth() : through.getLast().outputs();
    }

    private int tapWidth() {
        return tap == Stepper.Tap.INPUT
                ? model.width()
                : Depths.part(model, depth)
                        .residuals()
                        .getFirst()
                        .sublayer()
                        .last()
                        .inputs();
    }

    Reading open() {
        return new Reading(this);
    }

    /** Reads one window at a time, a row for each token. A matrix lasts until the next of its kind is read. */
    static final class Reading implements AutoCloseable {
        private final List<float[]> windows;
        private final Stepper stepper;
        private final Probe probe;
        private final Block part;
        private final @Nullable Linear through;
        private final Matrix tapped;
        private final Matrix values;
        private final Matrix hidden;

        private Reading(Probe probe) {
            Calibration calibration = probe.states.calibration();
            List<Form> forms = probe.through;
            windows = probe.states.at(probe.model, probe.depth);
            this.probe = probe;
            part = Depths.part(probe.model, probe.depth);
            through = forms.isEmpty() ? null : Linear.of(Chain.inTurn(forms));
            values = new Matrix(calibration.window(), probe.width());
            tapped = through == null ? values : new Matrix(calibration.window(), probe.tapWidth());
            hidden = new Matrix(calibration.window(), probe.model.width());
            stepper = calibration.stepper(probe.model, part);
        }

        Matrix values(int window) {
            Progress.stopIfInterrupted();
            if (probe.tap == Stepper.Tap.INPUT) {
                stepper.observe(windows.get(window), probe.tap, through, values.values());
            } else {
                probe.states.inner(part, stepper, window, tapped.values());
                if (through != null) {
                    stepper.project(tapped.values(), tapped.rows(), through, values.values());
                }
            }
            return values;
        }

        Matrix hidden(int window) {
            System.arraycopy(windows.get(window), 0, hidden.values(), 0, hidden.values().length);
            return hidden;
        }

        @Override
        public void close() {
            stepper.close();
        }
    }
}
