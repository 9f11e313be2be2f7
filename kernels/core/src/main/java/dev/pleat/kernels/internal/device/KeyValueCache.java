package dev.pleat.kernels.internal.device;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;

/** One sequence's keys and values in one attention layer. It grows as positions are attended. */
public interface KeyValueCache {
    /** The positions that it grows by, and that caches can share. */
    int PAGE = 64;

    /** The memory that a page takes. */
    int pageBytes();

    /**
     * Gives this empty cache the first whole pages of another of its layer. Neither may store into them afterwards.
     *
     * @return false if they had to be copied
     */
    boolean share(KeyValueCache source, int positions);

    /** The memory it holds, shared or not. */
    long bytes();

    /** Keeps the first {@code positions}, and gives back the memory that the rest took. */
    void truncate(int positions);

    /** Writes the first {@code positions}. */
    void save(int positions, DataOutputStream out) throws IOException;

    /** Replaces the contents with what {@link #save} wrote for as many positions. */
    void restore(int positions, DataInputStream in) throws IOException;
}
