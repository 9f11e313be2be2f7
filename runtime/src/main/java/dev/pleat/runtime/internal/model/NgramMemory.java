package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Linear;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * TN-gram's memory of the latest tokens, as CP factors. It adds {@code u + silu(convolution(outputNorm(u)))} to the hidden
 * state, where {@code u} is the n-grams' value times a gate, which opens as far as their key agrees with that state.
 * {@link Recall} runs it.
 *
 * @param tables one for each place in the longest n-gram, the oldest first
 * @param padding the token that stands before the first
 * @param orders one for each length of n-gram, from 2 on
 * @param taps the convolution's weights for each channel, the oldest first, {@code dilation} positions apart
 */
public record NgramMemory(
        List<Packed> tables,
        int padding,
        List<Order> orders,
        Linear key,
        Linear value,
        Norm queryNorm,
        Norm keyNorm,
        Norm outputNorm,
        List<float[]> taps,
        int dilation) {
    private static final int MOST_PARTS = 16;
    private static final int MOST_DILATION = 1 << 16;

    /** An n-gram is the product of its tokens' rows, times the factors that stand for the older places, normalized. */
    public record Order(float @Nullable [] factors, Norm norm) {}

    public NgramMemory {
        tables = Collections.unmodifiableList(new ArrayList<>(tables));
        orders = Collections.unmodifiableList(new ArrayList<>(orders));
        taps = Collections.unmodifiableList(new ArrayList<>(taps));
        if (tables.size() < 2 || tables.size() > MOST_PARTS || orders.size() != tables.size() - 1) {
            throw new PleatException("A memory has 2 to " + MOST_PARTS + " tables and one order fewer, not "
                    + tables.size() + " and " + orders.size() + ".");
        } else if (taps.isEmpty() || taps.size() > MOST_PARTS || dilation < 1 || dilation > MOST_DILATION) {
            throw new PleatException("A memory's convolution has 1 to " + MOST_PARTS + " taps, 1 to " + MOST_DILATION
                    + " positions apart.");
        } else if (outputNorm.bias() != null || outputNorm.epsilon() == 0) {
            throw new PleatException(
                    "A memory's outputNorm must keep zeros as they are, so it needs an epsilon and no bias.");
        } else if (padding < 0 || padding >= tables.get(0).rows()) {
            throw new PleatException("A memory's padding is token " + padding + ", which is outside its tables.");
        }
        int rank = tables.get(0).columns();
        for (Packed table : tables) {
            Widths.match("a memory's table", table.columns(), "its first", rank);
        }
        for (Order order : orders) {
            Widths.match("an order's norm", order.norm(), rank);
            Widths.match(
                    "an order's factors", order.factors() == null ? rank : order.factors().length, "a table", rank);
        }
        for (Linear map : Arrays.asList(key, value)) {
            Widths.match("a memory's input", map.inputs(), "the row of n-grams", (long) orders.size() * rank);
        }
        Widths.match("a memory's key", key.outputs(), "its value", value.outputs());
        for (Norm norm : Arrays.asList(queryNorm, keyNorm, outputNorm)) {
            Widths.match("a memory's norm", norm, value.outputs());
        }
        for (float[] tap : taps) {
            Widths.match("a memory's tap", tap.length, "its value", value.outputs());
        }
    }

    void requireFits(Embedding embedding) {
        Widths.match("a memory", value.outputs(), "the embedding", embedding.width());
        for (Packed table : tables) {
            Widths.match(
                    "a memory's vocabulary",
                    table.rows(),
                    "the model's",
                    embedding.tokens().rows());
        }
    }

    List<Norm> norms() {
        List<Norm> norms = new ArrayList<>(Arrays.asList(queryNorm, keyNorm, outputNorm));
        orders.forEach(order -> norms.add(order.norm()));
        return norms;
    }

    /** Its taps and factors. */
    List<float[]> vectors() {
        List<float[]> vectors = new ArrayList<>(taps);
        for (Order order : orders) {
            if (order.factors() != null) {
                vectors.add(order.factors());
            }
        }
        return vectors;
    }

    long vectorBytes() {
        return Float.BYTES
                * vectors().stream().mapToLong(vector -> vector.length).sum();
    }

    NgramMemory mapLinears(BiFunction<String, Linear, Linear> replacement) {
        return with(tables, replacement.apply("memory.key", key), replacement.apply("memory.value", value));
    }

    NgramMemory mapTables(UnaryOperator<Packed> replacement) {
        return with(tables.stream().map(replacement).collect(Collectors.toList()), key, value);
    }

    private NgramMemory with(List<Packed> tables, Linear key, Linear value) {
        return new NgramMemory(tables, padding, orders, key, value, queryNorm, keyNorm, outputNorm, taps, dilation);
    }
}
