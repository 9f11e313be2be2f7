package dev.pleat.kernels.internal.device;

/** Splits a buffer's rows, in order, into runs of consecutive positions of one sequence each. */
public interface Spans {
    int count();

    int rows(int span);

    /** The position of a span's first row, which is how much of its cache counts. */
    int position(int span);

    KeyValueCache cache(int span);
}
