package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sparsity;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import java.util.List;
import java.util.function.Supplier;

/** Stores matrices as forms in one dense encoding, and says what they cost in bytes, scales and indices included. */
public record Packer(Memory memory, Encoding encoding) {
    /** Keeps a matrix's floats, or its integers' width. */
    public static Packer like(Packed stored, Memory memory) {
        Geometry geometry = Geometry.of(stored.encoding());
        return new Packer(
                memory,
                geometry.codes() == null
                        ? geometry.floats()
                        : IntegerEncoding.symmetric(geometry.valueBits(), Quantization.DEFAULT_GROUP_SIZE));
    }

    public static Matrix unpack(Packed stored) {
        return unpack(stored, 0, stored.rows());
    }

    /** The rows from one up to another. */
    public static Matrix unpack(Packed stored, int from, int to) {
        Matrix matrix = new Matrix(to - from, stored.columns());
        Parallel.forEachRun(to - from, 128, (first, last) -> {
            Packed.Values reader = stored.reader();
            float[] values = new float[stored.depth()];
            for (int row = first; row < last; row++) {
                reader.read(from + row, values);
                matrix.setRow(row, values);
            }
        });
        return matrix;
    }

    /** The matrix that any form multiplies by, found by running it on the identity. */
    public static Matrix expand(Form form) {
        try (Device device = Devices.openExact(Parallel.threads())) {
            device.begin();
            try {
                Buffer identity = device.newBuffer();
                identity.reshape(form.inputs(), 0, form.inputs());
                for (int i = 0; i < form.inputs(); i++) {
                    float[] unit = new float[form.inputs()];
                    unit[i] = 1;
                    device.write(unit, identity, i);
                }
                Buffer image =
                        new Projection(identity, List.of(Linear.of(form)), _ -> device.newBuffer()).run(device)[0];
                Matrix transposed = new Matrix(form.inputs(), form.outputs());
                float[] row = new float[form.outputs()];
                for (int i = 0; i < form.inputs(); i++) {
                    device.read(image, i, row);
                    transposed.setRow(i, row);
                }
                return transposed.transposed();
            } finally {
                device.end();
            }
        }
    }

    /** The first components of what {@link #lowRank} stored: {@code rank} of them, or all if there are fewer. */
    public static LowRank factors(Form lowRank, int rank) {
        Packed right = lowRank.matrices().getFirst();
        Packed left = lowRank.matrices().getLast();
        int kept = Math.min(rank, right.rows());
        return new LowRank(unpack(left).columns(0, kept), unpack(right, 0, kept));
    }

    public static Form form(Packed packed) {
        return new dev.pleat.runtime.internal.form.Matrix(packed);
    }

    public Form dense(Matrix matrix) {
        return form(
                Packed.fromValues(memory, shape(matrix.rows(), matrix.columns()), Parallel.threads(), rowsOf(matrix)));
    }

    /** As 2:4 or with a bitmask if its zeros allow, and otherwise densely. */
    public Form sparse(Matrix matrix) {
        return form(Sparsity.packValues(
                memory, shape(matrix.rows(), matrix.columns()), Parallel.threads(), rowsOf(matrix)));
    }

    /** With a bitmask however few its zeros are, so that its bytes follow {@link #valuesWithin}. */
    public Form masked(Matrix matrix) {
        Packed.Shape shape = new Packed.Shape(matrix.rows(), matrix.columns(), new Bitmask(encoding));
        return form(Packed.fromValues(memory, shape, Parallel.threads(), rowsOf(matrix)));
    }

    /** The same encoding in other memory, such as a candidate's that is soon thrown away. */
    public Packer in(Memory other) {
        return new Packer(other, encoding);
    }

    public Form lowRank(LowRank factors) {
        LowRank balanced = factors.balanced();
        return Chain.of(dense(balanced.right()), dense(balanced.left()));
    }

    long denseBytes(int rows, int columns) {
        return shape(rows, columns).bytes();
    }

    /** What a value that is not zero adds to a {@link #masked} matrix. Narrower integers share bytes unevenly. */
    public int valueBytes() {
        int bits = Geometry.of(encoding).valueBits();
        if (bits < Byte.SIZE) {
            throw new PleatException(
                    "A budget of bytes cannot be shared among sparse " + bits + "-bit weights. Quantize last.");
        }
        return bits / Byte.SIZE;
    }

    /** How many values a {@link #masked} matrix can have, wherever they lie. It is negative if the mask does not fit. */
    public long valuesWithin(int rows, int columns, double bytes) {
        int valueBytes = valueBytes();
        try (Memory scratch = Platform.current().openMemory()) {
            Form empty = in(scratch).masked(new Matrix(1, columns));
            long strip = empty.matrices().getFirst().bytes() + Packed.LINE_BYTES; // each is rounded up to a line
            return (long) Math.floor((bytes - (double) strip * Math.ceilDiv(rows, Packed.STRIP_ROWS)) / valueBytes);
        }
    }

    public long lowRankBytes(int rows, int columns, int rank) {
        return rank == 0 ? 0 : denseBytes(rank, columns) + denseBytes(rows, rank);
    }

    /** The largest rank whose two factors fit, which may be 0. */
    public int rankWithin(int rows, int columns, double bytes) {
        int rank = Math.min(rows, columns);
        while (rank > 0 && lowRankBytes(rows, columns, rank) > bytes) {
            rank--;
        }
        return rank;
    }

    private Packed.Shape shape(int rows, int columns) {
        return new Packed.Shape(rows, columns, encoding);
    }

    private static Supplier<Packed.Values> rowsOf(Matrix matrix) {
        return () ->
                (row, values) -> System.arraycopy(matrix.values(), row * matrix.columns(), values, 0, matrix.columns());
    }
}
