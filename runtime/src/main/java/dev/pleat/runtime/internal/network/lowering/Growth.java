package dev.pleat.runtime.internal.network.lowering;

import dev.pleat.runtime.internal.network.Node;
import java.util.Arrays;
import java.util.function.Function;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Foresees how much an operator makes when a few constants say so, since eight bytes can ask for gigabytes. */
final class Growth {
    private Growth() {}

    /** At least the count of the values that a node of constants makes, or 0 if its inputs' own sizes bound that. */
    static double of(Node node, Function<String, Constant> constants) {
        Function<Integer, Constant> input = number -> constants.apply(node.input(number));
        return switch (node.op()) {
            case "ConstantOfShape" -> product(values(input.apply(0)));
            case "Tile" -> input.apply(0).size() * product(values(input.apply(1)));
            case "Expand" ->
                expanded(input.apply(0).shape(), values(input.apply(1)).toArray());
            case "Range" ->
                (input.apply(1).real(0) - input.apply(0).real(0))
                        / input.apply(2).real(0);
            case "Pad" ->
                padded(
                        input.apply(0),
                        node.has("pads")
                                ? Arrays.stream(node.get("pads", long[].class))
                                        .asDoubleStream()
                                        .toArray()
                                : values(input.apply(1)).toArray(),
                        node.input(3).isEmpty()
                                ? new double[0]
                                : values(input.apply(3)).toArray());
            default -> 0;
        };
    }

    private static double expanded(int[] from, double[] to) {
        return product(IntStream.rangeClosed(1, Math.max(from.length, to.length))
                .mapToDouble(back -> Math.max(
                        back > from.length ? 1 : from[from.length - back],
                        back > to.length ? 1 : to[to.length - back])));
    }

    private static double padded(Constant source, double[] pads, double[] axes) {
        double[] shape = Arrays.stream(source.shape()).asDoubleStream().toArray();
        for (int i = 0; i < pads.length; i++) {
            int place = i % (pads.length / 2);
            shape[Math.floorMod(axes.length == 0 ? place : (int) axes[place], shape.length)] += Math.max(0, pads[i]);
        }
        return product(Arrays.stream(shape));
    }

    private static DoubleStream values(Constant constant) {
        return IntStream.range(0, constant.size()).mapToDouble(constant::real);
    }

    private static double product(DoubleStream factors) {
        return factors.reduce(1, (a, b) -> a * b);
    }
}
