package dev.pleat.kernels.vector.internal;

import java.nio.ByteOrder;
import jdk.incubator.vector.ByteVector;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import jdk.incubator.vector.FloatVector;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.LongVector;
import static dev.pleat.kernels.vector.internal.Species.SHORTS;
import jdk.incubator.vector.ShortVector;
import jdk.incubator.vector.VectorOperators;
import jdk.incubator.vector.VectorSpecies;

import jdk.incubator.vector.Vector;

/** The {@link Value}s that make, store and convert vectors of this process's {@link Species}. */
final class Vectors {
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

    static Value load(Value array, Value index) {
        Class<?> type = vector(array.type().componentType());
        return Value.callStatic(type, type, "fromArray", species(type), array, index);
    }

    /** Ints, from a long offset in a segment. */
    static Value loadWords(Value segment, Value offset) {
        Value order = Value.field(ByteOrder.class, "LITTLE_ENDIAN", ByteOrder.class);
        return Value.callStatic(
                IntVector.class, IntVector.class, "fromMemorySegment", species(IntVector.class), segment, offset, order);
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

    /**
     * The F16 in each lane's high half, which the Vector API cannot load. Moving its magnitude into place and rebiasing
     * it gives a float n, which is right unless the half is subnormal. Then 2n − 2⁻¹⁴ is right, and is the smaller of
     * the two. No subnormal float arises on the way, which some processors would take a hundred cycles over.
     */
    static Value widenHalf(Routine routine, Value words) {
        Value half = routine.let(words);
        Value normal = routine.let(half.shiftRight(3).and(0x7FFF << 13).add((127 - 15) << 23));
        Value subnormal = asInts(asFloats(normal).fma(broadcast(2f), broadcast(-0x1p-14f)));
        return asFloats(subnormal.min(normal).or(half.and(0x8000_0000)));
    }

    static Class<?> element(Class<?> vector) {
        return Kind.of(vector).element;
    }

    private static Class<?> vector(Class<?> element) {
        return Kind.of(element).vector;
    }

    static Value species(Class<?> vector) {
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
