package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.protobuf.Wire;
import java.nio.ByteBuffer;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Counts what an ONNX file would put on the heap, and refuses too much before any of it is built. */
final class Census {
    private static final int MOST_NODES = 200_000;
    private static final int MOST_FIELDS = 4_000_000;
    private static final int MOST_TEXT = 1 << 24;
    private static final int DEEPEST = 32;

    private enum Kind {
        MODEL,
        GRAPH,
        NODE,
        ATTRIBUTE,
        TENSOR,
        /** A message of names and numbers that is kept whole, such as an input's description. */
        TEXT
    }

    private int nodes;
    private int fields;
    private long text;

    private Census() {}

    static void check(ByteBuffer model) {
        new Census().count(Kind.MODEL, model, -1);
    }

    private void count(Kind kind, ByteBuffer message, int depth) {
        if (depth > DEEPEST) {
            throw new PleatException("Its graphs are nested more than " + DEEPEST + " deep.");
        }
        require(kind == Kind.NODE ? ++nodes : nodes, MOST_NODES, "nodes");
        for (Wire field = new Wire(message); field.next(); ) {
            // Weights may be listed a field at a time, and are bounded by the file.
            boolean weight = kind == Kind.TENSOR && field.number() >= 4 && field.number() <= 7;
            require(weight ? fields : ++fields, MOST_FIELDS, "fields");
            Kind inner = inner(kind, field.number());
            if (inner == Kind.TEXT) {
                text += field.content().remaining();
                require(text, MOST_TEXT, "bytes of names, shapes and attributes");
            } else if (inner != null) {
                count(inner, field.content(), inner == Kind.GRAPH ? depth + 1 : depth);
            }
        }
    }

    /** What a field holds, or null for weights and for what is never read. */
    private static @Nullable Kind inner(Kind kind, int number) {
        return switch (kind) {
            case MODEL -> number == 7 ? Kind.GRAPH : number == 8 ? Kind.TEXT : null;
            case GRAPH ->
                switch (number) {
                    case 1 -> Kind.NODE;
                    case 5 -> Kind.TENSOR;
                    case 11, 12 -> Kind.TEXT;
                    default -> null;
                };
            case NODE -> number == 5 ? Kind.ATTRIBUTE : number <= 4 || number == 7 ? Kind.TEXT : null;
            case ATTRIBUTE -> number == 5 ? Kind.TENSOR : number == 6 ? Kind.GRAPH : number <= 9 ? Kind.TEXT : null;
            case TENSOR -> number == 1 || number == 8 || number == 13 ? Kind.TEXT : null;
            case TEXT -> null;
        };
    }

    private static void require(long count, int limit, String things) {
        if (count > limit) {
            throw new PleatException(String.format(
                    Locale.ROOT,
                    "It has more than %,d %s, which is the most that Pleat reads. Export a smaller graph.",
                    limit,
                    things));
        }
    }
}
