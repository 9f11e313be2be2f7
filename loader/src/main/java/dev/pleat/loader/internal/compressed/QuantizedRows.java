package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.runtime.internal.form.Permutation;
import org.jspecify.annotations.Nullable;

/** Moves a foreign matrix's codes, scales and zero points into an encoding, with every value as it was. */
final class QuantizedRows implements Packed.Words {
    static final int SMALLEST_GROUP = 16;

    private static final int UNIT = 32;

    /**
     * The unsigned codes of a matrix.
     *
     * @param float8 whether they are E4M3 floats
     */
    record Codes(int rows, int columns, int bits, boolean float8, Fields fields) {}

    private final Codes codes;
    private final Scales scales;
    private final int @Nullable [] order;
    private final int groupSize;
    private final IntegerRow packed;
    private final int[] codeFields;
    private final int[] groupFields;

    private QuantizedRows(Codes codes, Scales scales, int @Nullable [] order, IntegerEncoding encoding) {
        this.codes = codes;
        this.scales = scales;
        this.order = order;
        groupSize = encoding.groupSize();
        packed = new IntegerRow(encoding, codes.columns());
        codeFields = new int[codes.columns()];
        groupFields = new int[Sizes.divideUp(codes.columns(), scales.groupSize())];
    }

    /** With an {@code order}, the matrix takes its inputs after that permutation. */
    static StoredMatrix matrix(Codes codes, Scales stored, @Nullable Permutation order) {
        Scales scales = stored.simplified(codes.rows(), codes.columns(), codes.bits());
        int group = scales.groupSize() >= codes.columns()
                ? Sizes.roundUp(codes.columns(), UNIT)
                : scales.groupSize() % UNIT == 0 ? scales.groupSize() : SMALLEST_GROUP;
        IntegerEncoding integers = IntegerEncoding.oneLevel(
                codes.bits(),
                group,
                scales.type(),
                scales.zeroPoints() == null ? IntegerEncoding.Offset.NONE : IntegerEncoding.Offset.ZERO_POINT);
        return new StoredMatrix(
                codes.rows(),
                codes.columns(),
                codes.float8() ? new Float8Encoding(integers) : integers,
                () -> new QuantizedRows(codes, scales, order == null ? null : order.sources(), integers));
    }

    /** Reads a group size, where -1 stands for a whole row. */
    static int groupSize(Config config, String key) {
        int size = config.integer(key, -1, Packed.MAX_COLUMNS);
        if (size != -1 && (size == 0 || size % SMALLEST_GROUP != 0)) {
            throw config.unsupported(key, "Pleat reads groups of a multiple of " + SMALLEST_GROUP + " columns.");
        }
        return size == -1 ? Packed.MAX_COLUMNS : size;
    }

    @Override
    public void read(int row, int[] words) {
        codes.fields().read(row, codeFields);
        for (int column = 0; column < codeFields.length; column++) {
            packed.code(column, codeFields[order == null ? column : order[column]]);
        }
        int groups = Sizes.divideUp(codeFields.length, groupSize);
        scales.scales().read(row, groupFields);
        for (int group = 0; group < groups; group++) {
            packed.scale(group, groupFields[group * groupSize / scales.groupSize()]);
        }
        Fields zeroPoints = scales.zeroPoints();
        if (zeroPoints != null) {
            zeroPoints.read(row, groupFields);
            for (int group = 0; group < groups; group++) {
                packed.offset(group, groupFields[group * groupSize / scales.groupSize()]);
            }
        }
        packed.pack(words);
    }
}
