package dev.pleat.compress.internal.algebra;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_FLOAT;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;

/** Single-precision products, straight on Java's arrays. Callers check the shapes, since nothing else does. */
final class Blas {
    private static final int ROW_MAJOR = 101;
    private static final int PLAIN = 111;
    private static final int TRANSPOSED = 112;
    private static final int LOWER = 122;
    private static final int NON_UNIT = 131;
    private static final int RIGHT = 142;

    private static final MethodHandle GEMM = function("cblas_sgemm", "iiiiiifpipifpi");
    private static final MethodHandle SYRK = function("cblas_ssyrk", "iiiiifpifpi");
    private static final MethodHandle TRSM = function("cblas_strsm", "iiiiiiifpipi");

    private Blas() {}

    /** @param parameters a letter for each: int, float or pointer */
    private static MethodHandle function(String name, String parameters) {
        ValueLayout[] types = parameters
                .chars()
                .mapToObj(type -> type == 'i' ? JAVA_INT : type == 'f' ? JAVA_FLOAT : ADDRESS)
                .toArray(ValueLayout[]::new);
        return OpenBlas.function(name, FunctionDescriptor.ofVoid(types), Linker.Option.critical(true));
    }

    /** {@code sum += factor · a · b}. */
    static void addProduct(View sum, float factor, View a, View b) {
        try {
            GEMM.invokeExact(
                    ROW_MAJOR,
                    order(a),
                    order(b),
                    sum.rows(),
                    sum.columns(),
                    a.columns(),
                    factor,
                    a.start(),
                    a.stride(),
                    b.start(),
                    b.stride(),
                    1f,
                    sum.start(),
                    sum.stride());
        } catch (Throwable failure) {
            throw OpenBlas.unexpected(failure);
        }
    }

    /** {@code sum += aᵀ · a}, on and below the diagonal. */
    static void addGram(View sum, View a) {
        try {
            SYRK.invokeExact(
                    ROW_MAJOR,
                    LOWER,
                    TRANSPOSED,
                    a.columns(),
                    a.rows(),
                    1f,
                    a.start(),
                    a.stride(),
                    1f,
                    sum.start(),
                    sum.stride());
        } catch (Throwable failure) {
            throw OpenBlas.unexpected(failure);
        }
    }

    /** Multiplies {@code b} by the inverse of a lower triangle, or of its transpose, on the right. */
    static void divide(View b, View lower) {
        try {
            TRSM.invokeExact(
                    ROW_MAJOR,
                    RIGHT,
                    LOWER,
                    order(lower),
                    NON_UNIT,
                    b.rows(),
                    b.columns(),
                    1f,
                    lower.start(),
                    lower.stride(),
                    b.start(),
                    b.stride());
        } catch (Throwable failure) {
            throw OpenBlas.unexpected(failure);
        }
    }

    private static int order(View view) {
        return view.isTransposed() ? TRANSPOSED : PLAIN;
    }
}
