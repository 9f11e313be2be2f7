package dev.pleat.runtime;

import dev.pleat.kernels.Backend;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/**
 * A graph of operators from an ONNX file, such as a convolutional, recurrent or recommender network. It is safe to share
 * between threads, which take turns. Only Pleat implements this interface, so it may gain methods.
 */
public interface Network extends AutoCloseable {
    /**
     * Computes every output, in the order of {@link #outputs}. An input that is missing, unknown or of the wrong type or
     * shape is a {@link dev.pleat.kernels.PleatException}, as is an interruption.
     */
    Map<String, Tensor> run(Map<String, Tensor> inputs);

    /** The first output of a network that has one input. */
    default Tensor run(Tensor input) {
        Map<String, Tensor> inputs = inputs().isEmpty()
                ? Collections.emptyMap()
                : Collections.singletonMap(inputs().get(0).name(), input);
        return run(inputs).values().iterator().next();
    }

    /**
     * Resizes, crops and normalizes a picture as the model's makers do, into a batch of one.
     *
     * @param pixels row by row, as {@code BufferedImage.getRGB} and {@code Bitmap.getPixels} give them; alpha is ignored
     */
    Tensor image(int[] pixels, int width, int height);

    /** What {@link #run(Map)} must be given. */
    List<TensorSpec> inputs();

    /** What {@link #run(Map)} returns. */
    List<TensorSpec> outputs();

    /** The hub id, or the name of the file or folder, that it was loaded from. */
    String name();

    /** The backend that runs it, which is never {@link Backend#AUTO}. */
    Backend backend();

    /** The bytes of every stored parameter, with scales and indices. */
    long weightBytes();

    /** Its weights, and the parts that another runtime computes. Multiplies are for one pixel, token or row. */
    List<Layer> layers();

    /** Stops running work, and frees the weights. */
    @Override
    void close();
}
