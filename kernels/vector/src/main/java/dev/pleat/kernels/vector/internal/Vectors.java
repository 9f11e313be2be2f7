package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;
import java.util.Objects;
import jdk.incubator.vector.ByteVector;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.LongVector;
import jdk.incubator.vector.ShortVector;
import jdk.incubator.vector.Vector;
import jdk.incubator.vector.VectorMask;
import jdk.incubator.vector.VectorOperators;
import jdk.incubator.vector.VectorSpecies;

/** The {@link Value}s that make, store and convert vectors of this process's {@link Species}. */
final class Vectors {
    private static final Value ORDER = Value.field(ByteOrder.class, "LITTLE_ENDIAN", ByteOrder.class);

    private Vectors() {}

    /** A vector with the scalar in every lane. */
    static Value broadcast(Value scalar) {
        Class<?> type = vector(scalar.type());
        return Value.callStatic(type, type, "broadcast", species(type), scalar);
    }

    static Value broadcast(float scalar) {
        return broadcast(Value.of(scalar));
    }

    static Value broadcast(int scalar) {
        return broadcast(Value.of(scalar));
    }

    /** One int or long, from a long offset in a segment. */
    static Value read(Value segment, Class<?> type, Value offset) {
        Value layout = type == int.class
                ? Value.field(ValueLayout.class, "JAVA_INT_UNALIGNED", ValueLayout.OfInt.class)
                : Value.field(ValueLayout.class, "JAVA_LONG_UNALIGNED", ValueLayout.OfLong.class);
        return segment.call(type, "get", layout, offset);
    }

    static Value load(Value array, Value index) {
        Class<?> type = vector(array.type().componentType());
        return Value.callStatic(type, type, "fromArray", species(type), array, index);
    }

    /** Ints, from a long offset in a segment. */
    static Value loadWords(Value segment, Value offset) {
        return load(IntVector.class, segment, offset);
    }

    static Value loadFloats(Value segment, Value offset) {
        return load(FloatVector.class, segment, offset);
    }

    private static Value load(Class<?> type, Value segment, Value offset) {
        return Value.callStatic(type, type, "fromMemorySegment", species(type), segment, offset, ORDER);
    }

    static Value storeFloats(Value vector, Value segment, Value offset) {
        return vector.call(void.class, "intoMemorySegment", segment, offset, ORDER);
    }

    static Value store(Value vector, Value array, Value index) {
        return vector.call(void.class, "intoArray", array, index);
    }

    /** The ints' values as floats. */
    static Value convert(Value ints) {
        Value conversion = Value.field(VectorOperators.class, "I2F", VectorOperators.Conversion.class);
        return ints.call(Vector.class, "convertShape", conversion, species(FloatVector.class), Value.of(0))
                .as(FloatVector.class);
    }

    /**
     * The same value, and if it is a vector, one that C2 knows to be of one class and not null. It otherwise trusts a profile that
     * all kernels share, and boxes the vector if other kernels have clouded that.
     */
    static Value exact(Value vector) {
        if (!vector.isVector()) {
            return vector;
        }
        Value type = species(vector.type()).call(Class.class, "vectorType");
        Value present = Value.callStatic(Objects.class, Object.class, "requireNonNull", vector.as(Object.class));
        return type.call(Object.class, "cast", present).as(vector.type());
    }

    /**
     * The same segment, of a class that C2 is sure of. It otherwise trusts a profile inside the JDK, and if that is young or
     * has seen arrays, every load makes two virtual calls.
     */
    static Value outsideHeap(Value segment) {
        return Value.field(Strips.class, "SEGMENT_CLASS", Class.class)
                .call(Object.class, "cast", segment.as(Object.class))
                .as(MemorySegment.class);
    }

    static Value asFloats(Value vector) {
        return vector.call(FloatVector.class, "reinterpretAsFloats");
    }

    static Value asInts(Value vector) {
        return vector.call(IntVector.class, "reinterpretAsInts");
    }

    static Value asShorts(Value vector) {
        return vector.call(ShortVector.class, "reinterpretAsShorts");
    }

    static Value asBytes(Value vector) {
        return vector.call(ByteVector.class, "reinterpretAsBytes");
    }

    /** In each lane, the table's lane at that index, which wraps around. */
    static Value select(Value table, Value indices) {
        return indices.call(indices.type(), "selectFrom", table.as(Vector.class));
    }

    /** The mask of the lanes that stand in a relation, such as {@code LT}, to a constant. */
    static Value compare(Value vector, String relation, int constant) {
        Value operator = Value.field(VectorOperators.class, relation, VectorOperators.Comparison.class);
        return vector.call(
                VectorMask.class, "compare", operator, Value.of(constant).to(element(vector.type())));
    }

    static Value choose(Value mask, Value ifSet, Value otherwise) {
        return otherwise.call(otherwise.type(), "blend", ifSet.as(Vector.class), mask);
    }

    /** Moves the leading elements, of this many bytes each, to the lanes whose bits are set in a long. */
    static Value expand(Value ints, int elementBytes, Value bits) {
        Value vector = elementBytes == 1 ? asBytes(ints) : elementBytes == 2 ? asShorts(ints) : ints;
        Value mask = Value.callStatic(VectorMask.class, VectorMask.class, "fromLong", species(vector.type()), bits);
        return vector.call(vector.type(), "expand", mask);
    }

    /**
     * As {@link #floatAt}, but rebiasing a half by one multiplication where a subnormal factor is fast. It is for scales
     * alone: once C2 has compiled a kernel that widens its weights so, it boxes vectors in those that follow.
     */
    static Value scaleAt(Routine routine, FloatEncoding type, Value words, int bit) {
        if (type != FloatEncoding.F16 || !Processor.MULTIPLIES_SUBNORMALS_FAST) {
            return floatAt(routine, type, words, bit);
        }
        return asFloats(words.shiftLeft(16 - bit).shiftRightSigned(3).and(0x8FFF_E000))
                .mul(Value.of(0x1p112f));
    }

    /** The float that starts at a bit of each word. */
    static Value floatAt(Routine routine, FloatEncoding type, Value words, int bit) {
        return switch (type) {
            case F32 -> asFloats(words);
            case F16 -> widen(routine, words.shiftLeft(16 - bit), 5, 10);
            case BF16 -> asFloats(bit == 0 ? words.shiftLeft(16) : words.and(0xFFFF_0000));
        };
    }

    /**
     * The small float in each lane's highest bits, which the Vector API cannot load. Moving its magnitude into place and
     * rebiasing it gives a float n, which is right unless it is subnormal. Then 2n less the smallest normal is right,
     * and is the smaller of the two. No subnormal float arises on the way, which some processors would take a hundred
     * cycles over. An infinity or a NaN would come out finite, which is why no reader lets one into a matrix.
     */
    static Value widen(Routine routine, Value words, int exponentBits, int fractionBits) {
        int bias = (1 << (exponentBits - 1)) - 1;
        int magnitude = ((1 << (exponentBits + fractionBits)) - 1) << (23 - fractionBits);
        Value small = routine.let(words);
        Value normal =
                routine.let(small.shiftRight(8 - exponentBits).and(magnitude).add((127 - bias) << 23));
        Value n = routine.let(asFloats(normal));
        Value subnormal = asInts(n.sub(Value.of(Math.scalb(1f, 1 - bias))).add(n));
        return asFloats(subnormal.min(normal).or(small.and(0x8000_0000)));
    }

    static Class<?> element(Class<?> vector) {
        return Kind.of(vector).element;
    }

    private static Class<?> vector(Class<?> element) {
        return Kind.of(element).vector;
    }

    private static Value species(Class<?> vector) {
        return Value.field(Species.class, Kind.of(vector).name(), VectorSpecies.class);
    }

    /** Named as in {@link Species}. */
    private enum Kind {
        BYTES(byte.class, ByteVector.class),
        SHORTS(short.class, ShortVector.class),
        INTS(int.class, IntVector.class),
        LONGS(long.class, LongVector.class),
        FLOATS(float.class, FloatVector.class);

        final Class<?> element;
        final Class<?> vector;

        Kind(Class<?> element, Class<?> vector) {
            this.element = element;
            this.vector = vector;
        }

        static Kind of(Class<?> type) {
            for (Kind kind : values()) {
                if (kind.element == type || kind.vector == type) {
                    return kind;
                }
            }
            throw new IllegalArgumentException(type + " has no lanes");
        }
    }
}
