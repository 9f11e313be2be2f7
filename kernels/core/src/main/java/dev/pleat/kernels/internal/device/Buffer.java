package dev.pleat.kernels.internal.device;

/**
 * Activations on a device: a row of floats for each token.
 *
 * <p>The leading rows belong to generated tokens and the rest to prompts. A device may use different arithmetic for the
 * two phases, but never lets a row's result depend on the other rows.
 */
public interface Buffer {
    int rows();

    int generatedRows();

    int width();

    /** Sets the shape. If that changes it, the contents are undefined. */
    void reshape(int rows, int generatedRows, int width);

    /** Takes the rows of {@code other} and this width. */
    default void reshapeLike(Buffer other, int width) {
        reshape(other.rows(), other.generatedRows(), width);
    }
}
