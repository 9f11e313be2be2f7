package dev.pleat.loader.internal.family;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.ReadOptions;
import java.util.function.Function;
import java.util.function.Supplier;

/** What reading any foreign model involves: memory that is freed if reading fails, and errors that name the model. */
public final class Loading {
    private Loading() {}

    public static <T> T of(String name, ReadOptions options, Function<Memory, T> reading) {
        Memory memory = options.memory().get();
        try {
            return naming(name, () -> reading.apply(memory));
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
