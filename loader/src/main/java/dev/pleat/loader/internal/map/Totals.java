package dev.pleat.loader.internal.map;

import dev.pleat.runtime.Layer;
import java.util.List;
import java.util.function.ToLongFunction;

/** The sums over some layers. */
public record Totals(long bytes, long multiplies, Layer.Dense dense) {
    public static Totals of(List<Layer> layers) {
        return new Totals(
                sum(layers, Layer::bytes),
                sum(layers, Layer::multiplies),
                new Layer.Dense(
                        sum(layers, layer -> layer.dense().parameters()),
                        sum(layers, layer -> layer.dense().bytes()),
                        sum(layers, layer -> layer.dense().multiplies())));
    }

    private static long sum(List<Layer> layers, ToLongFunction<Layer> figure) {
        return layers.stream().mapToLong(figure).sum();
    }
}
