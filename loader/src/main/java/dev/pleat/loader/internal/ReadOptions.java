package dev.pleat.loader.internal;

import dev.pleat.loader.internal.family.Dropped;

/**
 * How to read a model.
 *
 * @param quantizeBits the width to round every multiplied matrix to, or 0 to keep each as it is stored
 * @param verify whether to check checksums, in formats that have them
 */
public record ReadOptions(int threads, int quantizeBits, boolean verify, Dropped dropped) {
    public ReadOptions(int threads, int quantizeBits, boolean verify) {
        this(threads, quantizeBits, verify, Dropped.NOTHING);
    }
}
