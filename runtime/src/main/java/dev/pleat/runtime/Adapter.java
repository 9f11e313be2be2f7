package dev.pleat.runtime;

/**
 * A LoRA adapter, loaded for one model by {@link LanguageModel#loadAdapter} and chosen request by request. It is safe to
 * share between threads, and closes with its model.
 */
public interface Adapter extends AutoCloseable {
    /** Stands for a model's own weights, where the model or a conversation has an adapter by default. */
    static Adapter none() {
        return NoAdapter.INSTANCE;
    }

    /** The hub id, or the name of the folder, that it was loaded from. */
    String name();

    /** The bytes of the matrices that it holds beside its model's. */
    long weightBytes();

    /** Waits for a running pass and frees the memory. Generations that still need it throw. May be called twice. */
    @Override
    void close();
}
