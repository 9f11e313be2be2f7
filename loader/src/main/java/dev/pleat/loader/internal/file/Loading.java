package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.ReadOptions;
import java.util.function.Function;
import java.util.function.Supplier;

/** What reading any model involves: memory that is freed if reading fails, and errors that name the model. */
public final class Loading {
    private Loading() {}

    public static <T> T of(String name, ReadOptions options, Function<Memory, T> reading) {
        return into(options.memory().get(), memory -> naming(name, () -> reading.apply(memory)));
    }

    /** The result takes the memory over. */
    public static <T> T into(Memory memory, Function<Memory, T> reading) {
        try {
            return reading.apply(memory);
        } catch (RuntimeException | Error e) {
            memory.close();
            throw e;
        }
    }

    /** Starts any refusal with the model's name. */
    public static <T> T naming(String name, Supplier<T> reading) {
        try {
            return reading.get();
        } catch (PleatException e) {
            throw String.valueOf(e.getMessage()).startsWith(name + " ")
                    ? e
                    : new PleatException(name + " cannot be loaded. " + e.getMessage(), e);
        }
    }
}
