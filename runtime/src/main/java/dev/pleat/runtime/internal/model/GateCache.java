package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.Arrays;

/** All that an {@link NgramMemory} keeps of a sequence: its gate at each position. The rest follows from the tokens. */
final class GateCache implements KeyValueCache {
    private float[] gates = {};

    float get(int position) {
        return gates[position];
    }

    void set(int position, float gate) {
        if (position >= gates.length) {
            gates = Arrays.copyOf(gates, Sizes.roundUp(position + 1, PAGE));
        }
        gates[position] = gate;
    }

    @Override
    public int pageBytes() {
        return Float.BYTES * PAGE;
    }

    /** The copy is too small to make the other layers' pages count as copied. */
    @Override
    public boolean share(KeyValueCache source, int positions) {
        gates = Arrays.copyOf(((GateCache) source).gates, positions);
        return true;
    }

    @Override
    public long bytes() {
        return (long) Float.BYTES * gates.length;
    }

    @Override
    public void truncate(int positions) {
        gates = Arrays.copyOf(gates, Math.min(gates.length, Sizes.roundUp(positions, PAGE)));
    }

    @Override
    public void save(int positions, DataOutputStream out) throws IOException {
        for (int position = 0; position < positions; position++) {
            out.writeFloat(gates[position]);
        }
    }

    @Override
    public void restore(int positions, DataInputStream in) throws IOException {
        for (int position = 0; position < positions; position++) {
            set(position, in.readFloat());
        }
    }
}
