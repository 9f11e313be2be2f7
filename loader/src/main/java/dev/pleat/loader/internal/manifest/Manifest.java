package dev.pleat.loader.internal.manifest;

import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * A model as JSON that names its tensors, whatever holds them. See docs/format.md.
 *
 * <p>Every manifest ever written must stay readable. A new feature is a new key, form or encoding that is written only
 * when it is used; the version rises only if something that is already written changes its meaning.
 */
public record Manifest(Transformer transformer, TextParts text, Origin origin, List<NestedSize> sizes) {
    /** The keys that only a .pleat file has, since they say how it holds its tensors. */
    public static final String MATRICES = "matrices";

    public static final String STORAGE = "storage";

    public static final String NETWORK = "network";

    private static final int VERSION = 1;

    public static Manifest of(StoredModel model) {
        return new Manifest(model.transformer(), model.text(), model.origin(), model.sizes());
    }

    public StoredModel stored(String name, Memory memory) {
        return new StoredModel(name, transformer, text, origin, memory, sizes);
    }

    /** Describes the model, and hands each of its tensors to {@code sink}. */
    public JsonObject write(TensorSink sink) {
        TensorNames tensors = new TensorNames(sink);
        return start(origin)
                .put("transformer", new TransformerWriter(tensors).transformer(transformer))
                .put("text", TextJson.write(text, transformer.vocabularySize(), tensors))
                .putUnless(
                        "sizes",
                        sizes.stream().map(Manifest::size).collect(Collectors.toList()),
                        Collections.emptyList())
                .toJson();
    }

    /** As {@link #write(TensorSink)}, for a network. */
    public static JsonObject write(StoredNetwork network, TensorSink sink) {
        return start(network.origin())
                .put(NETWORK, NetworkJson.write(network.definition(), new TensorNames(sink)))
                .toJson();
    }

    private static Fields size(NestedSize size) {
        return new Fields()
                .put("removed", size.removed())
                .put("heads", size.heads())
                .put("channels", size.channels());
    }

    /** Each is cut once here, so that one which does not fit is refused with the rest of the file's faults. */
    private static NestedSize size(Node node, Transformer transformer) {
        node.only("removed", "heads", "channels");
        return node.build(() -> {
            NestedSize size = new NestedSize(
                    node.get("removed").number(),
                    node.get("heads").integers(0, Integer.MAX_VALUE),
                    node.get("channels").integers(0, Integer.MAX_VALUE));
            size.cut(transformer);
            return size;
        });
    }

    private static Fields start(Origin origin) {
        return new Fields()
                .put("version", VERSION)
                .put(
                        "origin",
                        new Fields()
                                .put("source", origin.source())
                                .put("licence", origin.licence())
                                .put("recipe", origin.recipe())
                                .putUnless("plan", origin.plan(), Collections.emptyMap()));
    }

    /** As {@link #read(Node, TensorSource, ReadOptions)}, for a network whose weights are to lie in {@code memory}. */
    public static StoredNetwork readNetwork(Node root, TensorSource source, ReadOptions options, Memory memory) {
        return readNetwork(root, source, options, memory, missing(root.get("origin")));
    }

    public static StoredNetwork readNetwork(
            Node root, TensorSource source, ReadOptions options, Memory memory, Supplier<Origin> otherOrigin) {
        Node network = root.get(NETWORK);
        if (!network.isPresent()) {
            throw new PleatException(root.file()
                    + " is a language model or an encoder, and not a network. Use pleat run or pleat embed.");
        }
        NamedTensors tensors = new NamedTensors(source, network, Quantization.of(options.quantizeBits()));
        return new StoredNetwork(
                root.file(),
                NetworkJson.read(network, tensors),
                root.get("origin").isPresent() ? origin(root.get("origin")) : otherOrigin.get(),
                memory);
    }

    /** Parses a manifest's text, and refuses a version or a section that this release does not know. */
    public static Node parse(String file, String text) {
        Node root = Node.parse(file, text);
        int version = root.get("version").integer(1, Integer.MAX_VALUE);
        if (version > VERSION) {
            throw new PleatException(file + " has manifest version " + version + ", but this Pleat reads up to version "
                    + VERSION + ". Upgrade Pleat.");
        }
        return root.only("version", "origin", "transformer", "text", "sizes", NETWORK, MATRICES, STORAGE);
    }

    /** Builds the model from what {@link #parse} returned, asking for no tensor that only dropped sublayers use. */
    public static Manifest read(Node root, TensorSource source, ReadOptions options) {
        return read(root, source, options, missing(root.get("text")), missing(root.get("origin")));
    }

    /** The same for a manifest that may leave out its text and its origin, which then come from elsewhere. */
    public static Manifest read(
            Node root,
            TensorSource source,
            ReadOptions options,
            Supplier<TextParts> otherText,
            Supplier<Origin> otherOrigin) {
        if (root.get(NETWORK).isPresent()) {
            throw new PleatException(root.file()
                    + " is a network, which takes tensors and not text. Use pleat infer, or Pleat.network.");
        }
        Node text = root.get("text");
        Origin origin = root.get("origin").isPresent() ? origin(root.get("origin")) : otherOrigin.get();
        NamedTensors tensors =
                new NamedTensors(source, root.get("transformer"), Quantization.of(options.quantizeBits()));
        Transformer transformer =
                new TransformerReader(tensors, options.dropped()).transformer(root.get("transformer"));
        return new Manifest(
                transformer,
                text.isPresent() ? TextJson.read(text, transformer.vocabularySize(), tensors) : otherText.get(),
                origin,
                root.get("sizes").isPresent()
                        ? root.get("sizes").list(size -> size(size, transformer))
                        : Collections.emptyList());
    }

    private static <T> Supplier<T> missing(Node node) {
        return () -> {
            throw node.invalid("is missing");
        };
    }

    private static Origin origin(Node node) {
        node.only("source", "licence", "recipe", "plan");
        Map<String, String> plan = new LinkedHashMap<>();
        if (node.get("plan").isPresent()) {
            node.get("plan")
                    .keys()
                    .forEach(name -> plan.put(name, node.get("plan").get(name).string()));
        }
        return new Origin(
                node.get("source").string(),
                node.get("licence").ifPresent(Node::string),
                node.get("recipe").string(),
                Collections.unmodifiableMap(plan));
    }
}
