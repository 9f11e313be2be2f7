package dev.pleat.kernels.internal.device;

/**
 * The taps of a convolution or a pool, over images that have a row of channels for each pixel. Images follow each other in
 * a buffer. One of fewer than three dimensions has leading axes of size 1.
 */
public record Window(Axis depth, Axis height, Axis width) {
    /** In place of a row, for a tap that falls on the padding, or even beyond it. */
    public static final int PADDING = -1;

    public static final int BEYOND = -2;

    public enum Pooling {
        MAX,
        MEAN,
        /** Counts the padding, as zeros. */
        PADDED_MEAN
    }

    /**
     * One dimension of the images and of the window.
     *
     * @param before the padding, with {@code after} */
    public record Axis(int inputs, int outputs, int taps, int stride, int dilation, int before, int after) {
        public static final Axis POINT = whole(1);

        public static Axis whole(int inputs) {
            return new Axis(inputs, 1, inputs, 1, 1, 0, 0);
        }

        private boolean isPointwise() {
            return taps == 1 && before == 0 && outputs == inputs && (stride == 1 || inputs == 1);
        }

        /** The input under one tap of an output. */
        public int place(int output, int tap) {
            int place = output * stride + tap * dilation - before;
            return place >= inputs + after ? BEYOND : place < 0 || place >= inputs ? PADDING : place;
        }
    }

    /** Covers all of an image of so many pixels. */
    public static Window whole(int pixels) {
        return new Window(Axis.POINT, Axis.POINT, Axis.whole(pixels));
    }

    public int taps() {
        return depth.taps * height.taps * width.taps;
    }

    /** Whether each output row's only tap is the same row of the input. */
    public boolean isPointwise() {
        return depth.isPointwise() && height.isPointwise() && width.isPointwise();
    }

    public int inputs() {
        return depth.inputs * height.inputs * width.inputs;
    }

    public int outputs() {
        return depth.outputs * height.outputs * width.outputs;
    }

    /** Gives {@code output} a row for each pixel that the window makes of {@code input}. */
    public void shape(Buffer input, int columns, Buffer output) {
        int generated = input.generatedRows() / inputs() * outputs();
        output.reshape(Math.multiplyExact(input.rows() / inputs(), outputs()), generated, columns);
    }

    /** Finds the input row under each tap of an output row. */
    public void sources(int row, int[] rows) {
        int first = row / outputs() * inputs();
        int x = row % width.outputs;
        int y = row / width.outputs % height.outputs;
        int z = row / width.outputs / height.outputs % depth.outputs;
        int left = width.place(x, 0);
        boolean inside = left >= 0 && width.place(x, width.taps - 1) >= 0;
        for (int i = 0, tap = 0; i < depth.taps; i++) {
            int plane = depth.place(z, i);
            for (int j = 0; j < height.taps; j++) {
                int line = height.place(y, j);
                int start = first + (plane * height.inputs + line) * width.inputs;
                if (inside && plane >= 0 && line >= 0) {
                    for (int k = 0; k < width.taps; k++) {
                        rows[tap++] = start + left + k * width.dilation;
                    }
                    continue;
                }
                for (int k = 0; k < width.taps; k++) {
                    int column = width.place(x, k);
                    int least = Math.min(plane, Math.min(line, column));
                    rows[tap++] = least < 0 ? least : start + column;
                }
            }
        }
    }
}
