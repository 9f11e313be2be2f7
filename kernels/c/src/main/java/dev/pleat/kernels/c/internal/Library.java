package dev.pleat.kernels.c.internal;

import dev.pleat.kernels.c.internal.Binding.Region;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The kernels for one set of instructions. C checks no bounds, so every call names the ranges that its kernel touches, and
 * they are checked here. The tests run each kernel under a sanitizer on copies of just those ranges.
 */
@SuppressWarnings("EnumOrdinal") // the order is the interface
final class Library {
    /** {@code INTERFACE_VERSION} in pleat.h. */
    private static final int VERSION = 2;

    private static final Region NO_MEMORY = new Region(ByteBuffer.allocate(0), 0);
    private static final int[] NO_PARAMETERS = {};
    private static final float[] NO_FLOATS = {};

    private final Binding binding;
    private final int set;

    Library(Binding binding, Instructions instructions) {
        this.binding = binding;
        set = instructions.number;
    }

    /** The sets that can run here, the fastest last. */
    static List<Instructions> usable(Binding binding) {
        if (ask(binding, 0) != VERSION) {
            throw new UnsatisfiedLinkError("it was built for another release of Pleat");
        }
        List<Instructions> usable = new ArrayList<>();
        int sets = ask(binding, 1);
        for (Instructions instructions : Instructions.values()) {
            if ((sets & (1 << instructions.number)) != 0) {
                usable.add(instructions);
            }
        }
        return usable;
    }

    private static int ask(Binding binding, int question) {
        return (int) binding.call(0, question, NO_MEMORY, 0, 0, NO_PARAMETERS, NO_FLOATS, 0, 0, NO_FLOATS, 0, 0, 0, 0);
    }

    Region region(ByteBuffer memory) {
        if (!memory.isDirect() || memory.position() != 0) {
            throw new IllegalArgumentException("The C kernels read only whole buffers outside the heap");
        }
        return new Region(memory, binding.address(memory));
    }

    /** Runs a kernel of one array. */
    float run(Kernel kernel, float[] target, int at, int count, int option, float value) {
        return run(kernel, NO_PARAMETERS, target, at, count, NO_FLOATS, 0, 0, option, value);
    }

    /** Runs a kernel of two. */
    float run(
            Kernel kernel,
            float[] target,
            int at,
            int count,
            float[] source,
            int from,
            int length,
            int option,
            float value) {
        return run(kernel, NO_PARAMETERS, target, at, count, source, from, length, option, value);
    }

    float run(
            Kernel kernel,
            int[] parameters,
            float[] target,
            int at,
            int count,
            float[] source,
            int from,
            int length,
            int option,
            float value) {
        check(at, count, target.length);
        check(from, length, source.length);
        return binding.call(
                set,
                kernel.ordinal(),
                NO_MEMORY,
                0,
                0,
                parameters,
                target,
                at,
                count,
                source,
                from,
                length,
                option,
                value);
    }

    /** Runs a kernel that reads memory. */
    void run(
            Kernel kernel,
            Region memory,
            int offset,
            int bytes,
            int[] parameters,
            float[] target,
            int at,
            int count,
            float[] source,
            int from,
            int length) {
        check(offset, bytes, memory.buffer().limit());
        check(at, count, target.length);
        check(from, length, source.length);
        memory.buffer().get(offset); // throws if its arena has been closed
        binding.call(
                set,
                kernel.ordinal(),
                memory,
                offset,
                bytes,
                parameters,
                target,
                at,
                count,
                source,
                from,
                length,
                0,
                0);
    }

    private static void check(int at, int count, int size) {
        if ((at | count) < 0 || count > size - at) {
            throw new IndexOutOfBoundsException(count + " elements from " + at + " on do not lie within " + size);
        }
    }
}
