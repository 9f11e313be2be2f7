package dev.pleat.loader.internal.family;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.ReadOptions;
import dev.pleat.loader.internal.StoredModel;
import java.util.function.Function;

/** What reading any foreign model involves: memory that is freed if reading fails, and errors that name the model. */
public final class Loading {
    private Loading() {}

    public static StoredModel of(String name, ReadOptions options, Function<Memory, StoredModel> reading) {
        Memory memory = options.memory().get();
        try {
            return reading.apply(memory);
        } catch (RuntimeException | Error e) {
            memory.close();
            if (e instanceof PleatException && !String.valueOf(e.getMessage()).startsWith(name + " ")) {
                throw new PleatException(name + " cannot be loaded. " + e.getMessage(), e);
            }
            throw e;
        }
    }
}
