package dev.pleat.kernels.vector.internal;

import org.jspecify.annotations.Nullable;

/** The scales and offsets of a block, such that a weight is {@code level × scale + offset}. */
interface Scales {
    /** Floats are their own weights. */
    Scales NONE = new Scales() {};

    /** Comes before the code of each unit of the block. */
    default void moveTo(Value unit) {}

    /** How many runs of a unit's values have scales of their own. */
    default int runs() {
        return 1;
    }

    default @Nullable Value scale(int run) {
        return null;
    }

    default @Nullable Value offset(int run) {
        return null;
    }
}
