package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The matrices and vectors that are on the device. Each goes there once, when it is first used. */
final class Residents {
    /**
     * Whole strips of a matrix, as many as one buffer may hold.
     *
     * @param index where each strip starts, in lines, or 0 if the matrix is regular
     */
    record Piece(long memory, long index, int firstRow, int rows, long bytes) {}

    private final Context context;
    private final Commands commands;
    private final IdentityHashMap<Packed, List<Piece>> matrices = new IdentityHashMap<>();

    /** By the array, whose identity is its equality. */
    private final Map<Object, Long> vectors = new WeakHashMap<>();

    private final Set<Long> vectorHandles = new HashSet<>();

    Residents(Context context, Commands commands) {
        this.context = context;
        this.commands = commands;
    }

    boolean has(Packed matrix) {
        return matrices.containsKey(matrix);
    }

    List<Piece> pieces(Packed matrix) {
        List<Piece> pieces = matrices.get(matrix);
        if (pieces == null) {
            pieces = new ArrayList<>();
            matrices.put(matrix, pieces);
            try {
                split(matrix, pieces);
            } catch (PleatException e) {
                release(matrix);
                throw e;
            }
        }
        return pieces;
    }

    private void split(Packed matrix, List<Piece> pieces) {
        int stripRows = Layout.of(matrix).stripRows();
        List<ByteBuffer> slabs = matrix.slabs();
        for (int first = 0, end; first < matrix.strips(); first = end) {
            long bytes = matrix.bytesOf(first);
            for (end = first + 1;
                    end < matrix.strips()
                            && matrix.slabOf(end) == matrix.slabOf(first)
                            && bytes + matrix.bytesOf(end) <= context.hardware.mostAllocation();
                    end++) {
                bytes += matrix.bytesOf(end);
            }
            long address = context.cl.address(slabs.get(matrix.slabOf(first))) + matrix.offsetOf(first);
            long shared = context.hardware.unified() ? share(address, bytes) : 0;
            long memory = shared == 0 ? context.readOnly(bytes, 0) : shared;
            int rows = Math.min(matrix.rows(), end * stripRows) - first * stripRows;
            pieces.add(new Piece(memory, 0, first * stripRows, rows, bytes));
            if (shared == 0) {
                commands.upload(memory, address, bytes);
            }
            if (!matrix.isRegular()) {
                int[] lines = new int[end - first];
                for (int strip = first; strip < end; strip++) {
                    lines[strip - first] = (matrix.offsetOf(strip) - matrix.offsetOf(first)) / Packed.LINE_BYTES;
                }
                pieces.set(pieces.size() - 1, new Piece(memory, copy(lines), first * stripRows, rows, bytes));
            }
        }
    }

    /** A buffer over the host's memory, or 0 if the driver refuses that, as some do a file's pages. */
    private long share(long address, long bytes) {
        try {
            return context.readOnly(bytes, address);
        } catch (OpenCl.Failure refused) {
            return 0;
        }
    }

    /** The handle of an array that never changes, or 0 for null. */
    long vector(float @Nullable [] values) {
        return values == null
                ? 0
                : vector(
                        values,
                        () -> copy(
                                4 * values.length,
                                bytes -> bytes.asFloatBuffer().put(values)));
    }

    long vector(int[] values) {
        return vector(values, () -> copy(values));
    }

    private long vector(Object array, Supplier<Long> copy) {
        Long handle = vectors.get(array);
        if (handle == null) {
            handle = copy.get();
            vectors.put(array, handle);
            vectorHandles.add(handle);
        }
        return handle;
    }

    private long copy(int[] values) {
        return copy(4 * values.length, bytes -> bytes.asIntBuffer().put(values));
    }

    private long copy(int bytes, Consumer<ByteBuffer> filler) {
        long memory = context.readOnly(bytes, 0);
        commands.write(memory, 0, bytes, filler);
        return memory;
    }

    /** Once this returns, the matrix's own memory may be freed. It also frees the vectors whose arrays are gone. */
    void release(Packed matrix) {
        List<Piece> pieces = matrices.remove(matrix);
        if (pieces != null) {
            commands.finish();
            for (Piece piece : pieces) {
                context.release(piece.memory());
                context.release(piece.index());
            }
        }
        Set<Long> unused = new HashSet<>(vectorHandles);
        unused.removeAll(new HashSet<>(vectors.values()));
        vectorHandles.removeAll(unused);
        unused.forEach(context::release);
    }
}
