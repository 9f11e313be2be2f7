package dev.pleat.loader.internal.gguf;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A GGUF file's keys and values. A value stays in the file until it is asked for, so a vocabulary takes no heap unless
 * it is wanted. For one thread, while the file is open.
 */
public final class Metadata {
    private static final int MAX_KEYS = 1 << 14;
    private static final int MAX_KEY_BYTES = 1 << 10;
    private static final int MAX_STRING_BYTES = 1 << 22;
    private static final int MAX_ELEMENTS = 1 << 20;
    private static final int MAX_NESTING = 8;

    /** In the order of their numbers. */
    private enum Type {
        UINT8(1),
        INT8(1),
        UINT16(2),
        INT16(2),
        UINT32(4),
        INT32(4),
        FLOAT32(4),
        BOOL(1),
        STRING(8),
        ARRAY(12),
        UINT64(8),
        INT64(8),
        FLOAT64(8);

        /** The least that a value takes. */
        private final int bytes;

        Type(int bytes) {
            this.bytes = bytes;
        }
    }

    private final Cursor cursor;

    /** Where each key's type is, which its value follows. */
    private final Map<String, Long> positions = new HashMap<>();

    /** Reads the count of keys and the keys, and leaves the cursor after them. */
    Metadata(Cursor cursor) {
        this.cursor = cursor;
        for (int left = cursor.count("keys", 13, MAX_KEYS); left > 0; left--) {
            String key = cursor.string(MAX_KEY_BYTES);
            if (positions.put(key, cursor.position()) != null) {
                throw cursor.corrupt("it has the key " + key + " twice");
            }
            skip(type(), 0);
        }
    }

    public boolean has(String key) {
        return positions.containsKey(key);
    }

    public boolean isArray(String key) {
        return has(key) && seek(key) == Type.ARRAY;
    }

    public @Nullable String string(String key) {
        return has(key) ? string(key, seek(key)) : null;
    }

    public @Nullable Boolean flag(String key) {
        return has(key) ? Boolean.valueOf(number(key) != 0) : null;
    }

    public double number(String key) {
        double value = number(key, seek(key));
        if (!Double.isFinite(value)) {
            throw cursor.corrupt(key + " is " + value);
        }
        return value;
    }

    public double number(String key, double fallback) {
        return has(key) ? number(key) : fallback;
    }

    /** A value that must be present, and from {@code least} to {@code most}. */
    public int integer(String key, int least, int most) {
        double value = number(key);
        if (value < least || value > most || value != Math.rint(value)) {
            throw cursor.corrupt(key + " is "
                    + BigDecimal.valueOf(value).stripTrailingZeros().toPlainString() + ", not a whole number from "
                    + least + " to " + most);
        }
        return (int) value;
    }

    /** A count or an id. */
    public int integer(String key, int fallback) {
        return has(key) ? integer(key, 0, Integer.MAX_VALUE) : fallback;
    }

    /** Empty if the key is absent, as with the other arrays. */
    public List<String> strings(String key) {
        List<String> strings = new ArrayList<>();
        if (has(key)) {
            Type type = elementType(key);
            for (int left = cursor.count("elements", type.bytes, MAX_ELEMENTS); left > 0; left--) {
                strings.add(string(key, type));
            }
        }
        return strings;
    }

    public float[] floats(String key) {
        double[] numbers = numbers(key);
        float[] floats = new float[numbers.length];
        for (int i = 0; i < floats.length; i++) {
            floats[i] = (float) numbers[i];
        }
        return floats;
    }

    public int[] integers(String key) {
        return Arrays.stream(numbers(key)).mapToInt(number -> (int) number).toArray();
    }

    private double[] numbers(String key) {
        if (!has(key)) {
            return new double[0];
        }
        Type type = elementType(key);
        double[] numbers = new double[cursor.count("elements", type.bytes, MAX_ELEMENTS)];
        Arrays.setAll(numbers, unused -> number(key, type));
        return numbers;
    }

    private Type seek(String key) {
        Long position = positions.get(key);
        if (position == null) {
            throw cursor.corrupt("it has no " + key);
        }
        cursor.seek(position);
        return type();
    }

    private Type elementType(String key) {
        if (seek(key) != Type.ARRAY) {
            throw cursor.corrupt(key + " should be an array");
        }
        return type();
    }

    private Type type() {
        int number = cursor.int32();
        if (number < 0 || number >= Type.values().length) {
            throw cursor.corrupt("a value before byte " + cursor.position() + " has the unknown type " + number);
        }
        return Type.values()[number];
    }

    private String string(String key, Type type) {
        if (type != Type.STRING) {
            throw cursor.corrupt(key + " should hold text, not " + type);
        }
        return cursor.string(MAX_STRING_BYTES);
    }

    private double number(String key, Type type) {
        return switch (type) {
            case UINT8, BOOL -> cursor.int8() & 0xFF;
            case INT8 -> cursor.int8();
            case UINT16 -> cursor.int16() & 0xFFFF;
            case INT16 -> cursor.int16();
            case UINT32 -> (double) (cursor.int32() & 0xFFFF_FFFFL);
            case INT32 -> cursor.int32();
            case UINT64, INT64 -> (double) cursor.int64();
            case FLOAT32 -> Float.intBitsToFloat(cursor.int32());
            case FLOAT64 -> Double.longBitsToDouble(cursor.int64());
            case STRING, ARRAY -> throw cursor.corrupt(key + " should hold a number, not " + type);
        };
    }

    private void skip(Type type, int nesting) {
        if (type != Type.ARRAY) {
            cursor.skip(type == Type.STRING ? cursor.int64() : type.bytes);
            return;
        }
        if (nesting == MAX_NESTING) {
            throw cursor.corrupt("its arrays nest more than " + MAX_NESTING + " deep");
        }
        Type element = type();
        int count = cursor.count("elements", element.bytes, Integer.MAX_VALUE);
        if (element != Type.STRING && element != Type.ARRAY) {
            cursor.skip((long) count * element.bytes);
            return;
        }
        for (int left = count; left > 0; left--) {
            skip(element, nesting + 1);
        }
    }
}
