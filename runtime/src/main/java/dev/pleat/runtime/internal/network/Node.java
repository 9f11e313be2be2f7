package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * One operator of a {@link Graph}: one of ONNX's, or one of Pleat's own, which hold their weights as attributes.
 *
 * @param inputs an empty name stands for one that is left out, here and among the outputs
 * @param attributes longs, floats, strings, arrays of those, tensors, graphs, linear maps and tables
 */
public record Node(String name, String op, List<String> inputs, List<String> outputs, Map<String, Object> attributes) {
    /** A linear map of the last axis. */
    public static final String LINEAR = "pleat.Linear";

    /** ONNX's Conv, with a linear map of each patch. */
    public static final String CONV = "pleat.Conv";

    /** The same with a group for each channel, and a tensor of taps by channels. */
    public static final String DEPTHWISE = "pleat.Depthwise";

    /** The rows of a table. */
    public static final String LOOKUP = "pleat.Lookup";

    /** ONNX's GRU, LSTM or RNN, with linear maps for each direction. */
    public static final String RECURRENT = "pleat.Recurrent";

    /** Nodes that another runtime computes. */
    public static final String FOREIGN = "pleat.Foreign";

    /** The attribute that holds a node's map, tensor or table. */
    public static final String WEIGHTS = "weights";

    public Node {
        inputs = Collections.unmodifiableList(new ArrayList<>(inputs));
        outputs = Collections.unmodifiableList(new ArrayList<>(outputs));
        attributes = Collections.unmodifiableMap(new TreeMap<>(attributes));
    }

    public static Node of(String op, String output, String... inputs) {
        return new Node(output, op, Arrays.asList(inputs), Collections.singletonList(output), Collections.emptyMap());
    }

    public String input(int number) {
        return number < inputs.size() ? inputs.get(number) : "";
    }

    public String output(int number) {
        return number < outputs.size() ? outputs.get(number) : "";
    }

    /** Every value that it reads, once for each use. Its graphs' uses count. */
    public List<String> reads() {
        List<String> names = new ArrayList<>(inputs);
        all(Graph.class).values().forEach(graph -> names.addAll(graph.captures()));
        names.removeIf(String::isEmpty);
        return names;
    }

    public boolean has(String key) {
        return attributes.containsKey(key);
    }

    public <T> T get(String key, Class<T> type) {
        Object value = attributes.get(key);
        if (!type.isInstance(value)) {
            throw new PleatException(
                    "Its attribute " + key + (value == null ? " is missing." : " is of the wrong kind."));
        }
        return type.cast(value);
    }

    /** The attributes of one kind. */
    public <T> Map<String, T> all(Class<T> type) {
        Map<String, T> found = new LinkedHashMap<>();
        attributes.forEach((key, value) -> {
            if (type.isInstance(value)) {
                found.put(key, type.cast(value));
            }
        });
        return found;
    }

    public int integer(String key, int otherwise) {
        return has(key) ? Math.toIntExact(get(key, Long.class)) : otherwise;
    }

    public boolean flag(String key) {
        return integer(key, 0) != 0;
    }

    public float real(String key, float otherwise) {
        return has(key) ? get(key, Float.class) : otherwise;
    }

    public String text(String key, String otherwise) {
        return has(key) ? get(key, String.class) : otherwise;
    }

    /** A list that must have {@code count} entries. If it is absent, each is {@code otherwise}. */
    public int[] integers(String key, int count, int otherwise) {
        long[] given = has(key)
                ? get(key, long[].class)
                : LongStream.generate(() -> otherwise).limit(count).toArray();
        if (given.length != count) {
            throw new PleatException(
                    "Its attribute " + key + " has " + given.length + " values, and needs " + count + ".");
        }
        return Arrays.stream(given).mapToInt(Math::toIntExact).toArray();
    }

    /** With an attribute set, or with null removed. An int or an array of them is widened. */
    public Node with(String key, @Nullable Object value) {
        Map<String, Object> changed = new HashMap<>(attributes);
        if (value == null) {
            changed.remove(key);
        } else if (value instanceof int[] list) {
            changed.put(key, Arrays.stream(list).asLongStream().toArray());
        } else {
            changed.put(key, value instanceof Integer number ? (Object) number.longValue() : value);
        }
        return new Node(name, op, inputs, outputs, changed);
    }

    /** Another operator, with the same attributes and outputs. */
    public Node as(String op, String... inputs) {
        return new Node(name, op, Arrays.asList(inputs), outputs, attributes);
    }

    public Node writing(String... outputs) {
        return new Node(name, op, inputs, Arrays.asList(outputs), attributes);
    }

    public Node named(String name) {
        return new Node(name, op, inputs, outputs, attributes);
    }

    /** Names this node in a failure of the work on it. */
    public PleatException blame(RuntimeException failure, String work) {
        // The JVM's own words for a bad index, division or cast tell a user nothing.
        boolean worded = failure.getMessage() != null
                && (failure instanceof PleatException
                        || failure instanceof IllegalArgumentException
                        || failure instanceof IllegalStateException);
        return new PleatException(
                "The node " + name + " (" + op.replace("pleat.", "") + ") cannot " + work + ". "
                        + (worded ? failure.getMessage() : "Its inputs and attributes do not fit each other."),
                failure);
    }
}
