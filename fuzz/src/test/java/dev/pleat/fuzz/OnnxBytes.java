package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;

/** Writes the fields of small ONNX files. */
final class OnnxBytes {
    private static final int FLOAT = 1;
    private static final int INT64 = 7;

    private OnnxBytes() {}

    /** A model with no inputs and the output y, whose graph has these fields. */
    static Seed model(byte[]... fields) {
        byte[] output = message(12, text(1, "y"), message(2, message(1, number(1, FLOAT))));
        return Seed.of("model.onnx", join(number(1, 8), message(8, number(2, 17)), message(7, join(fields), output)));
    }

    /** A node that makes y. */
    static byte[] node(String op, String... inputs) {
        byte[] reads = {};
        for (String input : inputs) {
            reads = join(reads, text(1, input));
        }
        return message(1, reads, text(2, "y"), text(4, op));
    }

    static byte[] integers(String name, long... values) {
        byte[] listed = {};
        for (long value : values) {
            listed = join(listed, number(7, value));
        }
        return message(5, number(1, values.length), number(2, INT64), text(8, name), listed);
    }

    /** One float that lies in another file. */
    static byte[] external(String name, String location) {
        byte[] entry = message(13, text(1, "location"), text(2, location));
        return message(5, number(1, 1), number(2, FLOAT), text(8, name), entry, number(14, 1));
    }

    static byte[] text(int field, String text) {
        return message(field, text.getBytes(UTF_8));
    }

    static byte[] message(int field, byte[]... parts) {
        byte[] content = join(parts);
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        OnnxEdits.varint(out, (long) field << 3 | 2);
        OnnxEdits.varint(out, content.length);
        return join(out.toByteArray(), content);
    }

    private static byte[] number(int field, long value) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        OnnxEdits.varint(out, (long) field << 3);
        OnnxEdits.varint(out, value);
        return out.toByteArray();
    }

    static byte[] join(byte[]... parts) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        for (byte[] part : parts) {
            out.writeBytes(part);
        }
        return out.toByteArray();
    }
}
