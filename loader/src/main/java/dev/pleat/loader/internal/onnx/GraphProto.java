package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.protobuf.Wire;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.network.lowering.GraphLowering;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Parses one of a file's graphs, and the graphs within it. */
final class GraphProto {

    private final Function<Map<String, String>, ByteBuffer> external;
    private final int depth;
    private final List<TensorSpec> inputs = new ArrayList<>();
    private final List<TensorSpec> outputs = new ArrayList<>();
    private final List<Partition.Entry> entries = new ArrayList<>();
    private final Map<String, TensorProto> initializers = new HashMap<>();
    private final Map<String, String> misfits = new LinkedHashMap<>();

    GraphProto(ByteBuffer graph, Function<Map<String, String>, ByteBuffer> external, int depth) {

        this.external = external;
        this.depth = depth;
        for (Wire field = new Wire(graph); field.next(); ) {
            switch (field.number()) {
                case 1 -> entries.add(node(field.content()));
                case 5 -> {
                    TensorProto tensor = TensorProto.read(field.content(), external);
                    initializers.put(tensor.name(), tensor);
                }
                case 11 -> inputs.add(spec(field.content()));
                case 12 -> outputs.add(spec(field.content()));
                case 15 ->
                    throw new PleatException(
                            "It has sparse initializers. Store them densely, and Pleat will find their zeros.");
                default -> {}
            }
        }
        // Older files list their weights among the inputs too.
        inputs.removeIf(input -> initializers.containsKey(input.name()));
        misfits.keySet().removeAll(initializers.keySet());
    }

    static String domain(String name) {
        return name.equals("ai.onnx") ? "" : name;
    }

    /** Why Pleat cannot hand the graph its inputs or take its outputs, or null if it can. */
    @Nullable
    String obstacle() {
        return misfits.entrySet().stream()
                .map(misfit -> "Its input or output " + misfit.getKey() + " is " + misfit.getValue()
                        + ", and Pleat has only tensors of " + Arrays.toString(Tensor.Type.values()) + ".")
                .findFirst()
                .orElse(null);
    }

    GraphLowering.Source source() {
        Map<String, Constant> constants = new HashMap<>();
        initializers.forEach((name, tensor) -> {
            if (tensor.value() != null) {
                constants.put(name, tensor.value());
            }
        });
        return new GraphLowering.Source(
                inputs, outputs, new Partition(entries, initializers, Graph.names(outputs)).nodes(), constants);
    }

    /** What its nodes read of the graphs around it. */
    private Set<String> captures() {
        Set<String> names = new LinkedHashSet<>(Graph.names(outputs));
        entries.forEach(entry -> names.addAll(entry.reads()));
        entries.forEach(entry -> entry.node().outputs().forEach(names::remove));
        names.removeAll(Graph.names(inputs));
        names.removeAll(initializers.keySet());
        return names;
    }

    private TensorSpec spec(ByteBuffer info) {
        String name = Wire.field(info, 1).text();
        ByteBuffer declared = Wire.field(info, 2).content();
        ByteBuffer tensor = Wire.field(declared, 1).content();
        int code = (int) Wire.field(tensor, 1).value();
        Tensor.Type type = ElementTypes.find(code);
        boolean untyped = code == 0
                && (!declared.hasRemaining() || Wire.field(declared, 1).number() == 1);
        if (type == null && !(untyped && depth > 0)) {
            misfits.put(name, code == 0 ? "not declared as a tensor" : "of type " + ElementTypes.name(code));
        }
        Wire shape = Wire.field(tensor, 2);
        List<Integer> sizes = new ArrayList<>();
        for (Wire dimension = shape.message(); dimension.next(); ) {
            Wire size = Wire.field(dimension.content(), 1);
            sizes.add(size.number() == 1 && size.value() >= 0 ? Math.toIntExact(size.value()) : TensorSpec.ANY);
        }
        return new TensorSpec(name, type == null ? Tensor.Type.FLOAT : type, shape.number() == 2 ? sizes : null);
    }

    private Partition.Entry node(ByteBuffer encoded) {
        List<String> reads = new ArrayList<>();
        List<String> writes = new ArrayList<>();
        Set<String> captured = new LinkedHashSet<>();
        Map<String, Object> attributes = new HashMap<>();
        boolean understood = true;
        for (Wire field = new Wire(encoded); field.next(); ) {
            switch (field.number()) {
                case 1 -> reads.add(field.text());
                case 2 -> writes.add(field.text());
                case 5 -> {
                    Object value = attribute(field.content(), captured);
                    understood &= value != null;
                    if (value != null) {
                        attributes.put(Wire.field(field.content(), 1).text(), value);
                    }
                }
                default -> {}
            }
        }
        String name = Wire.field(encoded, 3).text();
        String domain = domain(Wire.field(encoded, 7).text());
        String op =
                (domain.isEmpty() ? "" : domain + ".") + Wire.field(encoded, 4).text();
        captured.addAll(reads);
        captured.remove("");
        return new Partition.Entry(
                new Node(name.isEmpty() && !writes.isEmpty() ? writes.get(0) : name, op, reads, writes, attributes),
                captured,
                understood,
                encoded);
    }

    /** Null if it is of a kind that Pleat does not have. */
    private @Nullable Object attribute(ByteBuffer encoded, Set<String> captured) {
        LongStream.Builder numbers = LongStream.builder();
        List<String> texts = new ArrayList<>();
        for (Wire field = new Wire(encoded); field.next(); ) {
            switch (field.number()) {
                case 7 -> field.words(numbers);
                case 8 -> field.integers(numbers);
                case 9 -> texts.add(field.text());
                default -> {}
            }
        }
        return switch ((int) Wire.field(encoded, 20).value()) {
            case 1 -> Wire.field(encoded, 2).real();
            case 2 -> Wire.field(encoded, 3).value();
            case 3 -> Wire.field(encoded, 4).text();
            case 4 -> {
                Constant value = TensorProto.read(Wire.field(encoded, 5).content(), external)
                        .value();
                yield value == null ? null : value.tensor();
            }
            case 5 -> {
                GraphProto inner = new GraphProto(Wire.field(encoded, 6).content(), external, depth + 1);
                captured.addAll(inner.captures());
                yield inner.obstacle() == null ? inner.source() : null;
            }
            case 6 -> {
                long[] bits = numbers.build().toArray();
                yield Constant.ofReals(
                                new int[] {bits.length}, FloatEncoding.F32, i -> Float.intBitsToFloat((int) bits[i]))
                        .floats();
            }
            case 7 -> numbers.build().toArray();
            case 8 -> texts.toArray(new String[0]);
            default -> null;
        };
    }
}
