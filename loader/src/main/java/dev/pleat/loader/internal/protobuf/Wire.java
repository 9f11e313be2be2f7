package dev.pleat.loader.internal.protobuf;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import java.util.function.ToLongFunction;

/**
 * Steps through the fields of one protocol buffer message, and copies none of them. Bytes that are no message end in a
 * {@link BufferUnderflowException} or an {@link IllegalArgumentException}.
 */
public final class Wire {
    static final int VARINT = 0;
    static final int FIXED64 = 1;
    static final int BYTES = 2;
    static final int FIXED32 = 5;

    private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);

    private final ByteBuffer bytes;
    private int number;
    private int kind;
    private long value;
    private ByteBuffer content = NOTHING;

    public Wire(ByteBuffer bytes) {
        this.bytes = bytes.duplicate().order(LITTLE_ENDIAN);
    }

    /** The last field of a message with this number. If there is none, it reads as zero or as empty. */
    public static Wire field(ByteBuffer message, int number) {
        int place = 0;
        int count = 0;
        for (Wire each = new Wire(message); each.next(); ) {
            count++;
            place = each.number() == number ? count : place;
        }
        Wire found = new Wire(message);
        for (int i = 0; i < place; i++) {
            found.next();
        }
        return found;
    }

    public boolean next() {
        if (!bytes.hasRemaining()) {
            return false;
        }
        long tag = varint(bytes);
        kind = (int) tag & 7;
        number = (int) (tag >>> 3);
        value = switch (kind) {
            case VARINT, BYTES -> varint(bytes);
            case FIXED64 -> bytes.getLong();
            case FIXED32 -> bytes.getInt();
            default -> throw new IllegalArgumentException("wire type " + kind);
        };
        content = NOTHING;
        if (kind == BYTES) {
            if (value < 0 || value > bytes.remaining()) {
                throw new BufferUnderflowException();
            }
            content = bytes.slice();
            ((java.nio.Buffer) content).limit((int) value);
            ((java.nio.Buffer) bytes).position(bytes.position() + (int) value);
        }
        return true;
    }

    public int number() {
        return number;
    }

    /** A number, or the length of a string or message. */
    public long value() {
        return value;
    }

    public float real() {
        return Float.intBitsToFloat((int) value);
    }

    public ByteBuffer content() {
        return content.duplicate().order(LITTLE_ENDIAN);
    }

    public Wire message() {
        return new Wire(content);
    }

    public String text() {
        return UTF_8.decode(content()).toString();
    }

    /** Hands over the values of a repeated field, which may come singly or packed. */
    public void integers(LongConsumer user) {
        each(Wire::varint, user);
    }

    /** The same for the bits of floats. */
    public void words(LongConsumer user) {
        each(ByteBuffer::getInt, user);
    }

    private void each(ToLongFunction<ByteBuffer> reader, LongConsumer user) {
        if (kind != BYTES) {
            user.accept(value);
        }
        for (ByteBuffer packed = content(); packed.hasRemaining(); ) {
            user.accept(reader.applyAsLong(packed));
        }
    }

    private static long varint(ByteBuffer bytes) {
        long result = 0;
        for (int shift = 0; shift < Long.SIZE; shift += 7) {
            byte next = bytes.get();
            result |= (next & 0x7FL) << shift;
            if (next >= 0) {
                return result;
            }
        }
        throw new IllegalArgumentException("overlong number");
    }
}
