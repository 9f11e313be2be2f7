package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.protobuf.Message;
import dev.pleat.loader.internal.tensor.TensorBytes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Foreign;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.ops.Operators;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gathers each run of nodes that Pleat cannot compute into one node for another runtime. Only Pleat's own tensors can pass
 * between the two, so a run goes on for as long as a value of another type is still needed.
 */
final class Partition {
    /** Whatever these read, what they make is of a type that Pleat has. */
    private static final Pattern PLAIN_RESULT = Pattern.compile(
            "Cast|Shape|Size|Equal|Less.*|Greater.*|Is(NaN|Inf)|Arg(Max|Min)|NonZero|DequantizeLinear|ConcatFromSequence|Sequence(At|Length)|Optional(Has|Get)Element");

    private static final Pattern CONTAINER_RESULT =
            Pattern.compile("Sequence(Construct|Empty)|SplitToSequence|Optional");

    private final List<Entry> entries;
    private final Map<String, TensorProto> initializers;
    private final Map<String, Integer> lastReads = new HashMap<>();

    /** The values whose types Pleat does not have. */
    private final Set<String> alien = new HashSet<>();

    /**
     * A node as a file has it.
     *
     * @param reads those of its graphs too
     * @param understood whether Pleat could read all its attributes
     */
    record Entry(Node node, Set<String> reads, boolean understood, ByteBuffer encoded) {}

    Partition(List<Entry> entries, Map<String, TensorProto> initializers, List<String> outputs) {
        this.entries = entries;
        this.initializers = initializers;
        for (int i = 0; i < entries.size(); i++) {
            for (String name : entries.get(i).reads()) {
                lastReads.put(name, i);
            }
        }
        outputs.forEach(name -> lastReads.put(name, entries.size()));
        initializers.values().stream()
                .filter(tensor -> tensor.value() == null)
                .forEach(tensor -> alien.add(tensor.name()));
    }

    List<Node> nodes() {
        List<Node> nodes = new ArrayList<>();
        Set<String> operators = new TreeSet<>();
        for (int i = 0, first = 0, reach = -1; i <= entries.size(); i++) {
            String missing = i < entries.size() ? missing(entries.get(i)) : null;
            if (missing != null) {
                operators.add(missing);
                reach = entries.get(i).node().outputs().stream()
                        .filter(alien::contains)
                        .map(name -> lastReads.getOrDefault(name, -1))
                        .reduce(reach, Math::max);
            } else if (i > reach || i == entries.size()) {
                if (first < i) {
                    nodes.add(foreign(first, i, operators));
                    operators.clear();
                }
                if (i < entries.size()) {
                    nodes.add(entries.get(i).node());
                }
                first = i + 1;
            }
        }
        return nodes;
    }

    /** What Pleat lacks to compute a node, or null if nothing. It also notes the node's outputs of other types. */
    private @Nullable String missing(Entry entry) {
        Node node = entry.node();
        boolean makesAlien = Stream.of("to", "output_dtype")
                        .anyMatch(key -> node.integer(key, 0) != 0 && ElementTypes.find(node.integer(key, 0)) == null)
                || (!entry.understood() && node.op().startsWith("Constant"));
        boolean readsAlien = !Collections.disjoint(alien, entry.reads());
        if (makesAlien
                || CONTAINER_RESULT.matcher(node.op()).matches()
                || (readsAlien && !PLAIN_RESULT.matcher(node.op()).matches())) {
            alien.addAll(node.outputs());
        }
        if (!Operators.names().contains(node.op())) {
            return node.op();
        } else if (makesAlien || readsAlien) {
            return node.op() + " of another type";
        }
        return entry.understood() && Operators.supports(node) ? null : node.op() + " with these attributes";
    }

    private Node foreign(int first, int end, Set<String> operators) {
        Message graph = new Message();
        Set<String> reads = new LinkedHashSet<>();
        List<String> writes = new ArrayList<>();
        for (Entry entry : entries.subList(first, end)) {
            graph.bytes(1, entry.encoded());
            reads.addAll(entry.reads());
            writes.addAll(entry.node().outputs());
        }
        writes.forEach(reads::remove);
        writes.removeIf(name -> lastReads.getOrDefault(name, -1) < end);
        for (TensorProto tensor : new TreeMap<>(initializers).values()) {
            if (tensor.value() == null && reads.remove(tensor.name())) {
                graph.bytes(5, tensor.encoded());
            }
        }
        byte[] bytes = graph.toBytes();
        return new Node(
                        entries.get(first).node().name(),
                        Node.FOREIGN,
                        new ArrayList<>(reads),
                        writes,
                        Collections.emptyMap())
                .with(Foreign.OPERATORS, String.join(", ", operators))
                .with(
                        Foreign.NODES,
                        TensorBytes.read(
                                        Tensor.Type.UINT8,
                                        FloatEncoding.F32,
                                        new int[] {bytes.length},
                                        ByteBuffer.wrap(bytes))
                                .tensor());
    }
}
