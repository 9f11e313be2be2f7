package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import java.util.Collections;

/** An encoding in a manifest. */
final class EncodingJson {
    private EncodingJson() {}

    static Fields write(Encoding encoding) {
        if (encoding instanceof FloatEncoding floats) {
            return new Fields().put("type", "float").put("format", floats);
        }
        if (encoding instanceof IntegerEncoding integers) {
            return new Fields()
                    .put("type", "integer")
                    .put("bits", integers.bits())
                    .put("groupSize", integers.groupSize())
                    .put("scale", integers.scaleType())
                    .putUnless("subScaleBits", integers.subScaleBits(), 0)
                    .putUnless("offset", integers.offset(), IntegerEncoding.Offset.NONE)
                    .putUnless("codebook", integers.codebook(), Collections.emptyList());
        }
        if (encoding instanceof Float8Encoding float8) {
            return new Fields()
                    .put("type", "float8")
                    .put("groupSize", float8.codes().groupSize())
                    .put("scale", float8.codes().scaleType());
        }
        if (encoding instanceof TwoOfFour) {
            return new Fields().put("type", "two-of-four").put("values", write(encoding.dense()));
        }
        if (encoding instanceof Bitmask) {
            return new Fields().put("type", "bitmask").put("values", write(encoding.dense()));
        }
        throw new PleatException("The encoding " + encoding + " cannot be saved.");
    }

    static Encoding read(Node node) {
        String type = node.get("type").string();
        return node.build(() -> switch (type) {
            case "float" -> floats(node.only("type", "format").get("format"));
            case "integer" -> integers(node);
            case "float8" ->
                Float8Encoding.of(
                        node.only("type", "groupSize", "scale").get("groupSize").natural(), floats(node.get("scale")));
            case "two-of-four" -> new TwoOfFour(values(node));
            case "bitmask" -> new Bitmask(values(node));
            default -> throw node.unknown("encoding", type);
        });
    }

    private static Encoding values(Node sparse) {
        return read(sparse.only("type", "values").get("values"));
    }

    private static FloatEncoding floats(Node node) {
        return node.constant("float format", FloatEncoding.class);
    }

    private static IntegerEncoding integers(Node node) {
        node.only("type", "bits", "groupSize", "scale", "subScaleBits", "offset", "codebook");
        Node subScaleBits = node.get("subScaleBits");
        Node offset = node.get("offset");
        Node codebook = node.get("codebook");
        return node.build(() -> new IntegerEncoding(
                node.get("bits").natural(),
                node.get("groupSize").natural(),
                floats(node.get("scale")),
                subScaleBits.isPresent() ? subScaleBits.natural() : 0,
                offset.isPresent()
                        ? offset.constant("offset", IntegerEncoding.Offset.class)
                        : IntegerEncoding.Offset.NONE,
                codebook.isPresent()
                        ? codebook.list(level -> level.integer(Byte.MIN_VALUE, Byte.MAX_VALUE))
                        : Collections.emptyList()));
    }
}
