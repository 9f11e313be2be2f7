package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Window;
import java.util.Arrays;

/** Copies what lies under a window's taps side by side, with zeros for padding. Neighbouring taps go in one copy. */
@SuppressWarnings("NullAway.Init") // cover comes first
final class Patches {
    private float[] compacted = {};
    private float[] values;
    private int channels;
    private Window window;

    /** After this, threads may gather at once. */
    void cover(CpuBuffer input, Window window) {
        this.window = window;
        channels = input.width();
        values = input.values();
        if (input.stride() != channels) {
            if (compacted.length < input.rows() * channels) {
                compacted = new float[input.rows() * channels];
            }
            for (int row = 0; row < input.rows(); row++) {
                System.arraycopy(values, input.at(row), compacted, row * channels, channels);
            }
            values = compacted;
        }
    }

    /** Writes the patch of one output row. */
    void gather(int row, float[] patch) {
        Window.Axis depth = window.depth();
        Window.Axis height = window.height();
        Window.Axis width = window.width();
        int lines = row / width.outputs();
        int planes = lines / height.outputs();
        int image = planes / depth.outputs();
        int left = (row - lines * width.outputs()) * width.stride() - width.before();
        int length = width.taps() * channels;
        for (int i = 0, at = 0; i < depth.taps(); i++) {
            int plane = depth.place(planes - image * depth.outputs(), i);
            for (int j = 0; j < height.taps(); j++, at += length) {
                int line = height.place(lines - planes * height.outputs(), j);
                if (plane < 0 || line < 0) {
                    Arrays.fill(patch, at, at + length, 0);
                } else {
                    int start = ((image * depth.inputs() + plane) * height.inputs() + line) * width.inputs();
                    gatherLine(start, left, patch, at);
                }
            }
        }
    }

    /** The line's first pixel is the row {@code start}, and its first tap lies {@code left} pixels on. */
    private void gatherLine(int start, int left, float[] patch, int at) {
        Window.Axis width = window.width();
        if (width.dilation() == 1 && left >= 0 && left + width.taps() <= width.inputs()) {
            System.arraycopy(values, (start + left) * channels, patch, at, width.taps() * channels);
            return;
        }
        for (int tap = 0, x = left; tap < width.taps(); tap++, x += width.dilation(), at += channels) {
            if (x < 0 || x >= width.inputs()) {
                Arrays.fill(patch, at, at + channels, 0);
            } else {
                System.arraycopy(values, (start + x) * channels, patch, at, channels);
            }
        }
    }
}
