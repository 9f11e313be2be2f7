package dev.pleat.fuzz;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Edits of an ONNX file's fields, after which every length is still true. */
final class OnnxEdits {
    /** The kind of message that a field holds, by its parent's kind and its number. */
    private static final Map<String, String> MESSAGES = Map.ofEntries(
            Map.entry("model.7", "graph"),
            Map.entry("model.8", "opset"),
            Map.entry("graph.1", "node"),
            Map.entry("graph.5", "tensor"),
            Map.entry("graph.11", "value"),
            Map.entry("graph.12", "value"),
            Map.entry("node.5", "attribute"),
            Map.entry("attribute.5", "tensor"),
            Map.entry("attribute.6", "graph"),
            Map.entry("tensor.13", "entry"),
            Map.entry("value.2", "type"),
            Map.entry("type.1", "tensorType"),
            Map.entry("tensorType.2", "shape"),
            Map.entry("shape.1", "dimension"));

    /** Operators that the seeds lack, or whose outputs' sizes come from their inputs' values. */
    private static final List<String> OPERATORS = List.of(
            "ConstantOfShape",
            "Expand",
            "Range",
            "Tile",
            "Pad",
            "Resize",
            "Split",
            "Where",
            "Loop",
            "If",
            "Softmax",
            "ArgMax",
            "ReduceSum",
            "AveragePool",
            "ConvTranspose",
            "BatchNormalization",
            "RNN",
            "Cast",
            "Identity");

    private static final int VARINT = 0;
    private static final int BYTES = 2;

    private static final class Field {
        String place;
        long tag;
        long value;
        byte[] content = {};
        List<Field> children;
        List<Field> siblings;
    }

    private OnnxEdits() {}

    /** Makes edits of a sound file until the choices run out. */
    static byte[] edit(byte[] file, byte[] donor, Choices choices) {
        List<Field> all = new ArrayList<>();
        List<Field> gifts = new ArrayList<>();
        List<Field> model = parse("model", file, all);
        parse("model", donor, gifts);
        List<String> places = all.stream().map(field -> field.place).distinct().toList();
        do {
            if (choices.below(16) == 15) {
                return ByteEdits.any(write(model), choices);
            }
            String place = choices.among(places);
            Field field = choices.among(at(place, all));
            List<Field> alike = at(place, choices.below(2) == 0 ? gifts : all);
            edit(field, alike.isEmpty() ? field : choices.among(alike), choices);
        } while (choices.remain());
        return write(model);
    }

    private static void edit(Field field, Field gift, Choices choices) {
        int kind = choices.below(8);
        if (kind == 0) {
            field.siblings.remove(field);
        } else if (kind == 1) {
            field.siblings.add(flattened(gift));
        } else if (field.children != null || kind < 4) {
            field.content = flattened(gift).content;
            field.value = gift.value;
            field.children = null;
        } else if ((field.tag & 7) == VARINT) {
            field.value = choices.insteadOf(field.value);
        } else if (field.place.equals("node.4")) {
            field.content = choices.among(OPERATORS).getBytes(UTF_8);
        } else if (field.place.equals("tensor.9") && field.content.length >= Long.BYTES) {
            ByteBuffer values = ByteBuffer.wrap(field.content.clone()).order(LITTLE_ENDIAN);
            int at = Long.BYTES * choices.below(field.content.length / Long.BYTES);
            field.content =
                    values.putLong(at, choices.insteadOf(values.getLong(at))).array();
        } else if ((field.tag & 7) == BYTES) {
            field.content = ByteEdits.text(field.content, gift.content, choices);
        } else {
            field.content = ByteEdits.overwrite(field.content, 0, choices.literal());
        }
    }

    private static List<Field> at(String place, List<Field> fields) {
        return fields.stream().filter(field -> field.place.equals(place)).toList();
    }

    private static Field flattened(Field field) {
        Field copy = new Field();
        copy.tag = field.tag;
        copy.value = field.value;
        copy.content = field.children == null ? field.content : write(field.children);
        return copy;
    }

    private static List<Field> parse(String kind, byte[] message, List<Field> all) {
        List<Field> fields = new ArrayList<>();
        for (ByteBuffer in = ByteBuffer.wrap(message); in.hasRemaining(); ) {
            Field field = new Field();
            field.tag = varint(in);
            field.place = kind + "." + (field.tag >> 3);
            field.siblings = fields;
            switch ((int) field.tag & 7) {
                case VARINT -> field.value = varint(in);
                case BYTES -> field.content = new byte[(int) varint(in)];
                default -> field.content = new byte[(field.tag & 7) == 1 ? Long.BYTES : Integer.BYTES];
            }
            in.get(field.content);
            if (MESSAGES.containsKey(field.place)) {
                field.children = parse(MESSAGES.get(field.place), field.content, all);
            }
            fields.add(field);
            all.add(field);
        }
        return fields;
    }

    private static byte[] write(List<Field> fields) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        for (Field field : fields) {
            byte[] content = flattened(field).content;
            varint(out, field.tag);
            if ((field.tag & 7) == VARINT) {
                varint(out, field.value);
                continue;
            } else if ((field.tag & 7) == BYTES) {
                varint(out, content.length);
            }
            out.writeBytes(content);
        }
        return out.toByteArray();
    }

    private static long varint(ByteBuffer in) {
        long value = 0;
        for (int shift = 0, next = -1; next < 0; shift += 7) {
            next = in.get();
            value |= (next & 0x7FL) << shift;
        }
        return value;
    }

    static void varint(ByteArrayOutputStream out, long value) {
        long rest = value;
        for (; (rest & ~0x7FL) != 0; rest >>>= 7) {
            out.write((int) rest | 0x80);
        }
        out.write((int) rest);
    }
}
