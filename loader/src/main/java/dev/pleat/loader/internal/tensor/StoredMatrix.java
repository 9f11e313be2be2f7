package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.function.IntUnaryOperator;
import java.util.function.Supplier;

/** A matrix that is still in its file. Each thread takes a source of its own, which gives rows in the encoding. */
public record StoredMatrix(int rows, int columns, Encoding encoding, Supplier<Packed.Words> sources) {
    public static StoredMatrix of(Tensor tensor) {
        tensor.withAxes(2);
        return new StoredMatrix(tensor.rows(), tensor.columns(), tensor.encoding(), tensor::words);
    }

    /** A matrix of {@code count} rows, each of which is the row of this one that {@code stored} gives. */
    StoredMatrix select(int count, IntUnaryOperator stored) {
        return new StoredMatrix(count, columns, encoding, () -> {
            Packed.Words source = sources.get();
            return (row, words) -> source.read(stored.applyAsInt(row), words);
        });
    }

    /** A source of decoded rows, for one thread. */
    Packed.Values values() {
        Packed.Words source = sources.get();
        int[] words = new int[encoding.words(columns)];
        return (row, values) -> {
            source.read(row, words);
            encoding.decode(words, columns, values);
        };
    }
}
