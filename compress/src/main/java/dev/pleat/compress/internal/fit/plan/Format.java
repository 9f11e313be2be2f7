package dev.pleat.compress.internal.fit.plan;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A way to store one matrix. {@code toString} is its name in a plan. */
public sealed interface Format {

    /** The matrices that take the place of one of this shape. */
    List<Packed.Shape> shapes(Packed.Shape source);

    /** Its squared error as a multiple of the probe's, where nothing has been measured. It holds for Gaussian weights. */
    double usualError();

    /** What it stores besides matrices. */
    default long indexBytes(Packed.Shape source) {
        return 0;
    }

    /** The source's own matrix. */
    record Stored() implements Format {
        public static final Format AS_IS = new Stored();

        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            return List.of(source);
        }

        @Override
        public double usualError() {
            return 0;
        }

        @Override
        public String toString() {
            return "as stored";
        }
    }

    record Dense(IntegerEncoding encoding) implements Format {
        /** What every layer's sensitivity is measured with. It is coarse enough to stand out from the noise of arithmetic. */
        public static final Dense PROBE = new Dense(IntegerEncoding.symmetric(3, 128));

        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            return List.of(new Packed.Shape(source.rows(), source.columns(), encoding, source.layout()));
        }

        @Override
        public double usualError() {
            return Math.pow(4, 3 - encoding.bits())
                    * Math.pow(encoding.groupSize() / 128.0, 0.15)
                    * (encoding.codebook().isEmpty() ? 1 : 0.83);
        }

        @Override
        public String toString() {
            return encoding.toString();
        }
    }

    /** Two of every four weights. */
    record Sparse(IntegerEncoding encoding) implements Format {
        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            return List.of(new Packed.Shape(source.rows(), source.columns(), new TwoOfFour(encoding)));
        }

        @Override
        public double usualError() {
            return 5;
        }

        @Override
        public String toString() {
            return "2:4 " + encoding;
        }
    }

    record Factors(int rank, IntegerEncoding encoding) implements Format {
        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            return List.of(
                    new Packed.Shape(rank, source.columns(), encoding),
                    new Packed.Shape(source.rows(), rank, encoding));
        }

        @Override
        public double usualError() {
            return 50;
        }

        @Override
        public String toString() {
            return "low-rank(" + rank + ") " + encoding;
        }
    }

    /** Factors for the strongest directions, and a dense matrix for what they leave. */
    record Corrected(Dense rest, Factors factors) implements Format {
        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            return Stream.concat(rest.shapes(source).stream(), factors.shapes(source).stream())
                    .toList();
        }

        @Override
        public double usualError() {
            return rest.usualError();
        }

        @Override
        public String toString() {
            return rest + " + " + factors;
        }
    }

    /** A head, with a second matrix for what rounding left of the rows of its likeliest tokens, whose logits matter most. */
    record Refined(Dense rest, int rows) implements Format {
        /** The share of the loss that is left. */
        public static final double USUAL_SHARE = 0.6;

        @Override
        public List<Packed.Shape> shapes(Packed.Shape source) {
            IntegerEncoding codes = IntegerEncoding.symmetric(3, 128);
            return List.of(rest.shapes(source).getFirst(), new Packed.Shape(rows, source.columns(), codes));
        }

        @Override
        public long indexBytes(Packed.Shape source) {
            return (long) Integer.BYTES * source.rows();
        }

        /** Of the dense part. What the second matrix wins back shows only in the whole model. */
        @Override
        public double usualError() {
            return rest.usualError();
        }

        @Override
        public String toString() {
            return rest + " + likeliest(" + rows + ")";
        }
    }

    /** For a decoder's head. */
    static List<Format> refined(Packed.Shape shape) {
        List<Format> formats = new ArrayList<>(dense(shape.columns()));
        for (Format format : List.copyOf(formats)) {
            if (format instanceof Dense rest
                    && rest.encoding().groupSize() > 32
                    && rest.encoding().bits() < 8) {
                IntStream.of(shape.rows() / 24, shape.rows() / 8)
                        .map(rows -> rows / 16 * 16)
                        .filter(rows -> rows > 0)
                        .forEach(rows -> formats.add(new Refined(rest, rows)));
            }
        }
        return formats;
    }

    /** Plain quantization. Wide groups suit rotated weights, which have no outliers to confine. */
    static List<Format> dense(int columns) {
        int row = Sizes.roundUp(columns, 32);
        Set<IntegerEncoding> encodings = new LinkedHashSet<>();
        encodings.add(IntegerEncoding.oneLevel(2, 128, FloatEncoding.F16, IntegerEncoding.Offset.MINIMUM));
        IntStream.of(row, 128, 32).forEach(group -> encodings.add(IntegerEncoding.symmetric(3, group)));
        IntStream.of(row, 128, 32).forEach(group -> encodings.add(IntegerEncoding.nonLinear(group)));
        for (int bits : new int[] {4, 5, 6, 8}) {
            IntStream.of(128, 32).forEach(group -> encodings.add(IntegerEncoding.symmetric(bits, group)));
        }
        return encodings.stream().<Format>map(Dense::new).toList();
    }

    /** With the forms that need the matrix's inputs. Those hold all of it as floats, so a huge one goes without. */
    static List<Format> all(Packed.Shape shape) {
        List<Format> formats = new ArrayList<>(dense(shape.columns()));
        long size = (long) shape.rows() * shape.columns();
        if (size > 1 << 26) {
            return formats;
        }
        IntegerEncoding four = IntegerEncoding.symmetric(4, 32);
        IntegerEncoding eight = IntegerEncoding.symmetric(8, 32);
        if (shape.columns() % 64 == 0) {
            formats.addAll(List.of(new Sparse(four), new Sparse(eight)));
        }
        int even = (int) (size / (shape.rows() + shape.columns()));
        IntStream.of(even * 2 / 3, even / 3)
                .map(rank -> rank / 32 * 32)
                .filter(rank -> rank > 0)
                .distinct()
                .forEach(rank -> formats.addAll(List.of(new Factors(rank, four), new Factors(rank, eight))));
        if (even >= 96) {
            Factors correction = new Factors(32, four);
            formats.addAll(List.of(
                    new Corrected(Dense.PROBE, correction),
                    new Corrected(new Dense(IntegerEncoding.nonLinear(128)), correction)));
        }
        return formats;
    }

    static List<Format> orStored(List<Format> formats) {
        return Stream.concat(formats.stream(), Stream.of(Stored.AS_IS)).toList();
    }
}
