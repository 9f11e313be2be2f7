package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** Inputs to time a network on. Floats are normal, a mask is all ones, and other integers are zero, which any table has. */
public final class RandomInputs {
    private static final int USUAL_SIDE = 224;
    private static final int USUAL_LENGTH = 128;

    private RandomInputs() {}

    /**
     * The same inputs each time.
     *
     * @param batch for the axis of the batch, if that may have any length
     * @param length for the other such axes, or 0 for a usual one
     */
    public static Map<String, Tensor> of(List<TensorSpec> specs, int batch, int length) {
        Random random = new Random(0);
        Map<String, Tensor> inputs = new LinkedHashMap<>();
        for (TensorSpec spec : specs) {
            List<Integer> declared = spec.shape();
            if (declared == null) {
                throw new PleatException("The network does not give the shape of its input " + spec.name()
                        + ", so it needs real inputs.");
            }
            int first = batchAxis(declared);
            int other = length > 0 ? length : declared.size() > 3 ? USUAL_SIDE : USUAL_LENGTH;
            int[] shape = IntStream.range(0, declared.size())
                    .map(axis -> axis == first
                            ? batch
                            : declared.get(axis) != TensorSpec.ANY
                                    ? declared.get(axis)
                                    : declared.size() == 4 && axis == 1 ? 3 : other)
                    .toArray();
            if (spec.type() == Tensor.Type.FLOAT) {
                inputs.put(
                        spec.name(),
                        Constant.ofReals(shape, FloatEncoding.F32, i -> random.nextGaussian())
                                .tensor());
            } else {
                inputs.put(
                        spec.name(),
                        Tensor.of(
                                spec.type(),
                                LongStream.generate(() -> spec.name().contains("mask") ? 1 : 0)
                                        .limit(Shapes.sizeOf(shape))
                                        .toArray(),
                                shape));
            }
        }
        return inputs;
    }

    /** The first, or in a recurrent layer's input the one after a fixed count of steps. It is negative if it is not open. */
    public static int batchAxis(List<Integer> shape) {
        int open = shape.indexOf(TensorSpec.ANY);
        return open == 0 || (open == 1 && shape.size() == 3 && shape.get(0) > 1) ? open : -1;
    }
}
