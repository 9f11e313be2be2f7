package dev.pleat.spark;

import dev.pleat.kernels.PleatException;
import org.jspecify.annotations.Nullable;

/** What became of one row: a value, a failure, or neither if its text was null. */
record Outcome(@Nullable Object value, @Nullable PleatException failure) {
    static final Outcome NULL = new Outcome(null, null);

    static Outcome of(Object value) {
        return new Outcome(value, null);
    }

    static Outcome failed(PleatException failure) {
        return new Outcome(null, failure);
    }
}
