package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.MaskedStrips;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Writes the code that puts the zeros back into the lines of {@link MaskedStrips}, one line after another. */
final class Unmasker {
    /** Whether one instruction spreads bytes under a mask. The Vector API does not say, and emulates it very slowly. */
    static final boolean HAS_EXPAND = Species.BITS == 512 && processorHas("avx512_vbmi2");

    /**
     * For elements of 1, 2 and 4 bytes, from 256 times that on: for each mask of eight bytes, the place that each byte
     * comes from, which is negative if it is absent.
     */
    static final long[] PLACES = new long[5 * 256];

    static {
        for (int size = 1; size <= 4; size *= 2) {
            for (int mask = 0; mask < 256; mask++) {
                for (int i = 0, next = 0; i < 8; i++) {
                    PLACES[256 * size + mask] |= (((mask >> (i / size)) & 1) == 0 ? 0x80L : next++) << (8 * i);
                }
            }
        }
    }

    private final Routine routine;
    private final Value slab;
    private final Bitmask encoding;
    private final int size;
    private final Value lane;
    private final Cursor cursor;

    Unmasker(Routine routine, Value slab, Bitmask encoding, Value lane, Cursor cursor) {
        this.routine = routine;
        this.slab = slab;
        this.encoding = encoding;
        this.lane = lane;
        this.cursor = cursor;
        size = MaskedStrips.elementBytes(Geometry.of(encoding));
    }

    private static boolean processorHas(String feature) {
        try (Stream<String> lines = Files.lines(Path.of("/proc/cpuinfo"))) {
            return lines.filter(line -> line.startsWith("flags")).limit(1).anyMatch(line -> line.contains(feature));
        } catch (IOException | UncheckedIOException notLinux) {
            return false;
        }
    }

    /** The dense words of the next line, whose masks are at this offset. */
    Value next(Value masks) {
        Value first = mask(masks);
        Value words;
        if (Geometry.of(encoding).valueBits() == 4) {
            Value second = mask(masks.add(8));
            Value from = cursor.take(count(first).max(count(second)));
            words = spread(from, first).and(0x0F0F_0F0F).or(spread(from, second).and(0xF0F0_F0F0));
        } else {
            words = spread(cursor.take(count(first).mul(size)), first);
        }
        return encoding.zeroWord() == 0 ? words : words.xor(encoding.zeroWord());
    }

    private Value mask(Value at) {
        return routine.let(Vectors.read(slab, long.class, at).and(ones(Value.of(LINE_BYTES / size))));
    }

    private Value spread(Value from, Value wholeMask) {
        Value before = lane.mul(4 / size);
        Value mask = wholeMask;
        if (LANES < STRIP_ROWS) {
            from = from.add(count(wholeMask.and(ones(before))).mul(size));
            mask = routine.let(wholeMask.shiftRight(before));
        }
        Value packed = Vectors.loadWords(slab, from);
        return Vectors.asInts(HAS_EXPAND ? Vectors.expand(packed, size, mask) : shuffle(packed, mask));
    }

    private Value shuffle(Value packed, Value mask) {
        Value table = Value.field(Unmasker.class, "PLACES", long[].class);
        int bits = 8 / size;
        Value[] places = new Value[LANES / 2];
        for (int part = 0; part < places.length; part++) {
            Value own = mask.shiftRight(part * bits).to(int.class).and((1 << bits) - 1);
            Value taken = count(mask.and(ones(Value.of(part * bits)))).mul(size).to(long.class);
            places[part] = table.get(own.add(256 * size)).add(taken.mul(Value.of(0x0101_0101_0101_0101L)));
        }
        Value indices = routine.let(Vectors.asBytes(Vectors.of(places)));
        Value absent = Vectors.compare(indices, "LT", 0);
        return Vectors.choose(
                absent,
                Vectors.broadcast(Value.of(0).to(byte.class)),
                Vectors.select(Vectors.asBytes(packed), indices));
    }

    private static Value ones(Value count) {
        return count.isConstant() && count.constant() == 64
                ? Value.of(-1)
                : Value.of(1L).shiftLeft(count).add(-1);
    }

    private static Value count(Value mask) {
        return Value.callStatic(Long.class, int.class, "bitCount", mask);
    }
}
