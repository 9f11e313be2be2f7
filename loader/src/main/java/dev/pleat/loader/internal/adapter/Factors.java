package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Arrays;

/**
 * The update {@code left · right} of a matrix, in the heap and row by row.
 *
 * @param left a row of {@code rank} values for each row of the matrix, with the adapter's scale folded in
 * @param right {@code rank} rows as long as the matrix's
 */
public record Factors(float[] left, float[] right, int rank) {
    /** B·A, for a linear map. */
    static Factors ofLinear(SavedModule module, AdapterConfig config, int outputs, int inputs) {
        int rank = module.rank(SavedModule.A);
        float[] right = module.values(SavedModule.A, rank, inputs);
        float[] left = module.values(SavedModule.B, outputs, rank);
        return new Factors(scaled(left, config.scale(module.name(), rank)), right, rank);
    }

    /** (B·A)ᵀ, since a table has a row for each input. */
    static Factors ofTable(SavedModule module, AdapterConfig config, Packed table) {
        int rank = module.rank(SavedModule.TABLE_A);
        float[] left = transposed(module.values(SavedModule.TABLE_A, rank, table.rows()), rank);
        float[] right = transposed(module.values(SavedModule.TABLE_B, table.columns(), rank), table.columns());
        return new Factors(scaled(left, config.scale(module.name(), rank)), right, rank);
    }

    private static float[] scaled(float[] values, double scale) {
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) (values[i] * scale);
        }
        return values;
    }

    static float[] transposed(float[] values, int rows) {
        float[] turned = new float[values.length];
        int columns = values.length / rows;
        for (int i = 0; i < values.length; i++) {
            turned[i % columns * rows + i / columns] = values[i];
        }
        return turned;
    }

    /** The update of some rows, such as the keys' in a module that fuses them with queries and values. */
    Factors rows(int first, int count) {
        return new Factors(Arrays.copyOfRange(left, first * rank, (first + count) * rank), right, rank);
    }

    /** The rows of {@code base + left · right}, for one thread. */
    Packed.Values addedTo(Packed base) {
        Packed.Values rows = base.reader();
        int columns = base.columns();
        // The JIT vectorizes the sum only if both arrays take the same index.
        float[][] terms = new float[rank][];
        Arrays.setAll(terms, i -> Arrays.copyOfRange(right, i * columns, (i + 1) * columns));
        return (row, values) -> {
            rows.read(row, values);
            for (int i = 0; i < rank; i++) {
                float weight = left[row * rank + i];
                float[] term = terms[i];
                for (int column = 0; column < columns; column++) {
                    values[column] += weight * term[column];
                }
            }
        };
    }

    /** DoRA's factors: what brings each row of {@code base + left · right} to its magnitude. */
    float[] gains(Packed base, float[] magnitudes) {
        Packed.Values rows = addedTo(base);
        float[] values = new float[base.depth()];
        float[] gains = new float[base.rows()];
        for (int row = 0; row < gains.length; row++) {
            rows.read(row, values);
            double squares = 0;
            for (int column = 0; column < base.columns(); column++) {
                squares += (double) values[column] * values[column];
            }
            gains[row] = squares == 0 ? 0 : (float) (magnitudes[row] / Math.sqrt(squares));
        }
        return gains;
    }
}
