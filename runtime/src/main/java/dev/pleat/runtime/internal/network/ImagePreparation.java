package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * How a model's makers turn a picture into its input: resize, cut out the centre, and scale each channel. Resizing gives
 * the pixels that Pillow 13 gives, on which such models are trained.
 *
 * @param shorterSide what the shorter side is resized to, keeping the proportions; 0 to resize to {@code resized}
 * @param resized a height and a width, as {@code cropped} is; either is empty if there is no such step
 * @param centreRoundsToEven whether half an odd margin is rounded as torchvision rounds it, and not down
 * @param factors each channel is {@code byte × factor + term}
 */
public record ImagePreparation(
        int shorterSide,
        int[] resized,
        Filter filter,
        int[] cropped,
        boolean centreRoundsToEven,
        float[] factors,
        float[] terms) {
    private static final int CHANNELS = 3;
    private static final int LONGEST_SIDE = 1 << 14;

    /** The most that a picture grows to, since a few bytes of configuration could otherwise ask for gigabytes. */
    private static final int MOST_PIXELS = 1 << 23;

    /** Weights are whole multiples of two to the minus this. */
    private static final int FRACTION_BITS = 22;

    public enum Filter {
        BILINEAR,
        BICUBIC;

        int reach() {
            return this == BILINEAR ? 1 : 2;
        }

        /** The cubic is Keys's, with a = −½. */
        double at(double distance) {
            double x = Math.abs(distance);
            if (x >= reach()) {
                return 0;
            }
            return this == BILINEAR ? 1 - x : x < 1 ? 1 + x * x * (1.5 * x - 2.5) : 2 + x * (-4 + x * (2.5 - 0.5 * x));
        }
    }

    public ImagePreparation {
        boolean sized = shorterSide >= 0
                && shorterSide <= LONGEST_SIDE
                && Stream.of(resized, cropped)
                        .allMatch(size -> size.length == 0
                                || (size.length == 2
                                        && Arrays.stream(size).allMatch(side -> side > 0 && side <= LONGEST_SIDE)));
        if (!sized || factors.length != CHANNELS || terms.length != CHANNELS) {
            throw new PleatException(
                    "Pictures are prepared with sides of 1 to " + LONGEST_SIDE + " pixels, and three channels.");
        }
    }

    public Tensor apply(int[] pixels, int width, int height) {
        if (width < 1 || height < 1 || (long) width * height != pixels.length) {
            throw new PleatException(pixels.length + " pixels are not a picture of " + width + " by " + height + ".");
        }
        int[] size = resized.length > 0 ? resized : new int[] {height, width};
        if (shorterSide > 0) {
            int longer = (int)
                    Math.min(Integer.MAX_VALUE, (long) shorterSide * Math.max(width, height) / Math.min(width, height));
            size = width <= height ? new int[] {longer, shorterSide} : new int[] {shorterSide, longer};
        }
        int[] cut = cropped.length > 0 ? cropped : size;
        if (cut[0] > size[0] || cut[1] > size[1]) {
            throw new PleatException("The picture has " + size[1] + " by " + size[0]
                    + " pixels, and the model cuts out " + cut[1] + " by " + cut[0] + ".");
        }
        if ((long) Math.max(cut[0], height) * cut[1] > Math.max(MOST_PIXELS, pixels.length)) {
            throw new PleatException("Resizing a picture of " + width + " by " + height + " to " + cut[1] + " by "
                    + cut[0] + " takes more than " + MOST_PIXELS
                    + " pixels. Check the size in the model's preprocessor_config.json, or give a tensor.");
        }
        int[] result;
        // Each pass rounds to bytes, so their order shows. Pillow goes down first if that removes far more lines.
        if (height - size[0] > Math.max(0, 2L * (width - size[1]))) {
            int[] lowered = resizeLines(resizeLines(pixels, width, width, width), height, size[0], cut[0]);
            result = resizeLines(resizeLines(lowered, width, size[1], cut[1]), cut[0], cut[0], cut[0]);
        } else {
            result = resizeLines(resizeLines(pixels, width, size[1], cut[1]), height, size[0], cut[0]);
        }
        float[] values = new float[CHANNELS * result.length];
        for (int channel = 0; channel < CHANNELS; channel++) {
            for (int i = 0; i < result.length; i++) {
                values[channel * result.length + i] = level(result[i], channel) * factors[channel] + terms[channel];
            }
        }
        return Tensor.of(values, 1, CHANNELS, cut[0], cut[1]);
    }

    private static int level(int pixel, int channel) {
        return (pixel >> (Byte.SIZE * (CHANNELS - 1 - channel))) & 0xFF;
    }

    /** Resizes each line, keeps its middle, and transposes, so that a second call does the other axis. */
    private int[] resizeLines(int[] pixels, int length, int resizedLength, int kept) {
        int lines = pixels.length / length;
        int margin = centreRoundsToEven ? (int) Math.rint((resizedLength - kept) / 2.0) : (resizedLength - kept) / 2;
        double scale = (double) length / resizedLength;
        double spread = Math.max(1, scale);
        int[] result = new int[Shapes.sizeOf(kept, lines)];
        for (int place = 0; place < kept; place++) {
            double centre = (margin + place + 0.5) * scale;
            int first = Math.max(0, (int) (centre - filter.reach() * spread + 0.5));
            int end = Math.min(length, (int) (centre + filter.reach() * spread + 0.5));
            double[] exact = IntStream.range(first, end)
                    .mapToDouble(i -> filter.at((i + 0.5 - centre) / spread))
                    .toArray();
            double total = Arrays.stream(exact).sum();
            int[] weights = Arrays.stream(exact)
                    .mapToInt(weight -> (int) Math.round(weight / total * (1 << FRACTION_BITS)))
                    .toArray();
            for (int line = 0; line < lines; line++) {
                result[place * lines + line] = mix(pixels, line * length + first, weights);
            }
        }
        return result;
    }

    private static int mix(int[] pixels, int at, int[] weights) {
        int pixel = 0;
        for (int channel = 0; channel < CHANNELS; channel++) {
            int sum = 1 << (FRACTION_BITS - 1);
            for (int i = 0; i < weights.length; i++) {
                sum += weights[i] * level(pixels[at + i], channel);
            }
            pixel = (pixel << Byte.SIZE) | Math.max(0, Math.min(0xFF, sum >> FRACTION_BITS));
        }
        return pixel;
    }
}
