package dev.pleat.kernels.vector.internal;

import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.ShortVector;
import jdk.incubator.vector.VectorShape;
import jdk.incubator.vector.VectorSpecies;

/** The one vector width of this process: the processor's, up to a line. {@code -XX:MaxVectorSize} narrows it. */
final class Species {
    /** Tests force each width, even one that the JVM must emulate. */
    static final int BITS =
            Integer.getInteger("pleat.test.vectorBits", Math.min(512, ShortVector.SPECIES_PREFERRED.vectorBitSize()));

    static final VectorSpecies<Float> FLOATS = VectorSpecies.of(float.class, VectorShape.forBitSize(BITS));
    static final VectorSpecies<Integer> INTS = FLOATS.withLanes(int.class);
    static final VectorSpecies<Short> SHORTS = FLOATS.withLanes(short.class);
    static final VectorSpecies<Long> LONGS = FLOATS.withLanes(long.class);
    static final VectorSpecies<Byte> BYTES = FLOATS.withLanes(byte.class);

    /** The rows of a strip that one vector holds. */
    static final int LANES = FLOATS.length();

    // A loop casts the vector that it carries to one of these, for the reason that Vectors.exact gives.
    static final Class<? extends FloatVector> FLOAT_CLASS = FLOATS.vectorType().asSubclass(FloatVector.class);
    static final Class<? extends IntVector> INT_CLASS = INTS.vectorType().asSubclass(IntVector.class);

    private Species() {}
}
