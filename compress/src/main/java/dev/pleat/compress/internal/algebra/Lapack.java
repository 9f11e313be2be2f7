package dev.pleat.compress.internal.algebra;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_DOUBLE;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.pleat.kernels.PleatException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Factorizations, in double precision and outside the heap. LAPACK's matrices go column by column, so it sees each of
 * ours transposed.
 */
final class Lapack implements AutoCloseable {
    private static final int COLUMN_MAJOR = 102;
    private static final int ROW_MAJOR = 101;
    private static final int PLAIN = 111;
    private static final int LOWER = 122;
    private static final Map<String, MethodHandle> FUNCTIONS = new ConcurrentHashMap<>();

    private final Arena arena = Arena.ofConfined();

    /** L with L·Lᵀ = A + diag(ridge), or its inverse; null unless that sum is positive definite. */
    @Nullable
    Matrix cholesky(Matrix symmetric, double[] ridge, boolean inverted) {
        int n = symmetric.rows();
        MemorySegment a = widen(symmetric);
        for (int i = 0; i < n; i++) {
            a.setAtIndex(JAVA_DOUBLE, (long) i * n + i, symmetric.get(i, i) + ridge[i]);
        }
        if (call("LAPACKE_dpotrf", COLUMN_MAJOR, 'U', n, a, n) != 0) {
            return null;
        }
        if (inverted) {
            solve("LAPACKE_dtrtri", COLUMN_MAJOR, 'U', 'N', n, a, n);
        }
        return Matrix.of(n, n, (i, j) -> j <= i ? at(a, n, i, j) : 0);
    }

    Eigen eigen(Matrix symmetric) {
        int n = symmetric.rows();
        MemorySegment vectors = widen(symmetric);
        return new Eigen(diagonalize(vectors, n), Matrix.of(n, n, (i, j) -> at(vectors, n, n - 1 - j, i)));
    }

    /** Leaves the eigenvectors in the rows, the weakest first, and returns the eigenvalues, the strongest first. */
    private double[] diagonalize(MemorySegment symmetric, int n) {
        MemorySegment values = doubles(n, 1);
        solve("LAPACKE_dsyevd", COLUMN_MAJOR, 'V', 'U', n, symmetric, n, values);
        return IntStream.range(0, n)
                .mapToDouble(i -> at(values, n, 0, n - 1 - i))
                .toArray();
    }

    /** From the eigenvectors of A·Aᵀ, for a matrix with no more rows than columns. */
    Svd svdOfWide(Matrix wide) {
        int m = wide.rows();
        int n = wide.columns();
        MemorySegment a = widen(wide);
        MemorySegment left = doubles(m, m);
        call("cblas_dsyrk", ROW_MAJOR, LOWER, PLAIN, m, n, 1.0, a, n, 0.0, left, m);
        double[] squares = diagonalize(left, m);
        double noise = squares[0] * 1e-14;
        double[] values = Arrays.stream(squares)
                .map(square -> square > noise ? Math.sqrt(square) : 0)
                .toArray();
        MemorySegment right = doubles(m, n);
        call("cblas_dgemm", ROW_MAJOR, PLAIN, PLAIN, m, n, m, 1.0, left, m, a, n, 0.0, right, n);
        return new Svd(
                Matrix.of(m, m, (i, j) -> at(left, m, m - 1 - j, i)),
                values,
                Matrix.of(m, n, (i, j) -> values[i] == 0 ? 0 : at(right, n, m - 1 - i, j) / values[i]));
    }

    Matrix nearestOrthogonal(Matrix matrix) {
        int m = matrix.rows();
        int n = matrix.columns();
        int k = Math.min(m, n);
        MemorySegment left = doubles(n, k);
        MemorySegment right = doubles(k, m);
        solve("LAPACKE_dgesdd", COLUMN_MAJOR, 'S', n, m, widen(matrix), n, doubles(k, 1), left, n, right, k);
        MemorySegment product = doubles(m, n);
        call("cblas_dgemm", COLUMN_MAJOR, PLAIN, PLAIN, n, m, k, 1.0, left, n, right, k, 0.0, product, n);
        return Matrix.of(m, n, (i, j) -> at(product, n, i, j));
    }

    Matrix orthonormalBasis(Matrix matrix) {
        int m = matrix.rows();
        int k = Math.min(m, matrix.columns());
        MemorySegment a = widen(matrix.transposed());
        MemorySegment reflectors = doubles(k, 1);
        solve("LAPACKE_dgeqrf", COLUMN_MAJOR, m, matrix.columns(), a, m, reflectors);
        solve("LAPACKE_dorgqr", COLUMN_MAJOR, m, k, k, a, m, reflectors);
        return Matrix.of(m, k, (i, j) -> at(a, m, j, i));
    }

    private MemorySegment doubles(int rows, int columns) {
        return arena.allocate((long) Double.BYTES * rows * columns, 64);
    }

    private MemorySegment widen(Matrix matrix) {
        float[] values = matrix.values();
        MemorySegment wide = doubles(matrix.rows(), matrix.columns());
        for (int i = 0; i < values.length; i++) {
            if (!Float.isFinite(values[i])) {
                throw new PleatException("A matrix that is to be factored holds " + values[i] + ".");
            }
            wide.setAtIndex(JAVA_DOUBLE, i, values[i]);
        }
        return wide;
    }

    private static double at(MemorySegment matrix, int stride, int row, int column) {
        return matrix.getAtIndex(JAVA_DOUBLE, (long) row * stride + column);
    }

    private static void solve(String name, Object... arguments) {
        int status = call(name, arguments);
        if (status != 0) {
            throw new PleatException(name + " failed with status " + status + ": it lacks memory or did not converge.");
        }
    }

    /** Calls a function whose parameters have the arguments' types. Only LAPACK's return a status. */
    private static int call(String name, Object... arguments) {
        Object[] passed = Arrays.stream(arguments)
                .map(argument -> argument instanceof Character letter ? (Object) (byte) letter.charValue() : argument)
                .toArray();
        boolean hasStatus = name.startsWith("LAPACKE");
        MethodHandle function = FUNCTIONS.computeIfAbsent(name, _ -> {
            ValueLayout[] types = Arrays.stream(passed).map(Lapack::typeOf).toArray(ValueLayout[]::new);
            return OpenBlas.function(
                    name, hasStatus ? FunctionDescriptor.of(JAVA_INT, types) : FunctionDescriptor.ofVoid(types));
        });
        Object status = OpenBlas.invoke(function, passed);
        return hasStatus ? (int) status : 0;
    }

    private static ValueLayout typeOf(Object argument) {
        return switch (argument) {
            case Byte _ -> JAVA_BYTE;
            case Integer _ -> JAVA_INT;
            case Double _ -> JAVA_DOUBLE;
            default -> ADDRESS;
        };
    }

    @Override
    public void close() {
        arena.close();
    }
}
