package dev.pleat.runtime.internal.batching;

import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Variant;
import dev.pleat.runtime.internal.speculation.Drafters;
import dev.pleat.runtime.internal.text.Constraint;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link Job} is to generate. Nothing in it may refer to the job's owner, which could then never be collected.
 *
 * @param limit the most tokens
 * @param kept a sequence that outlives the job, and whose matching tokens are not read again
 * @param drafters null unless it speculates
 */
public record Order(
        int[] prompt,
        Variant variant,
        GenerationOptions options,
        int limit,
        Set<Integer> stopTokens,
        @Nullable Constraint constraint,
        @Nullable Drafters drafters,
        @Nullable Sequence kept) {}
