package dev.pleat.runtime;

import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** How a conversation behaves. Immutable. */
public final class ConversationOptions {
    private static final ConversationOptions DEFAULTS = new Builder().build();

    private final @Nullable String system;
    private final GenerationOptions generation;
    private final boolean dropOldestTurns;

    private ConversationOptions(Builder builder) {
        system = builder.system;
        generation = builder.generation;
        dropOldestTurns = builder.dropOldestTurns;
    }

    /** No system message, the model's own sampling, and an error when the context is full. */
    public static ConversationOptions defaults() {
        return DEFAULTS;
    }

    public static Builder builder() {
        return new Builder();
    }

    public Optional<String> system() {
        return Optional.ofNullable(system);
    }

    public GenerationOptions generation() {
        return generation;
    }

    public boolean dropOldestTurns() {
        return dropOldestTurns;
    }

    /** Starts from the {@linkplain ConversationOptions#defaults defaults}. */
    public static final class Builder {
        private @Nullable String system;
        private GenerationOptions generation = GenerationOptions.defaults();
        private boolean dropOldestTurns;

        private Builder() {}

        /** Opens the conversation with a system message. */
        public Builder system(String message) {
            this.system = Objects.requireNonNull(message, "message");
            return this;
        }

        /** Applies to every reply. An adapter named here is the one that saving and restoring go by. */
        public Builder generation(GenerationOptions options) {
            this.generation = Objects.requireNonNull(options, "options");
            return this;
        }

        /**
         * Forgets the oldest turns whenever a reply would lack room for its token limit or a quarter of the context,
         * whichever is less. The system message stays.
         */
        public Builder dropOldestTurns(boolean drop) {
            this.dropOldestTurns = drop;
            return this;
        }

        public ConversationOptions build() {
            return new ConversationOptions(this);
        }
    }
}
