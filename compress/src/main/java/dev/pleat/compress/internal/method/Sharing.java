package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.storage.Digest;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Stores once the parts that a sweep's results have in common, with each other or with what they replace. A result that
 * was read back from the journal therefore gives the same file as one that was just made.
 */
final class Sharing {
    private final Map<String, Form> made = new HashMap<>();

    Block merge(Block original, Block result) {
        Residual<Attention> attention = original.attention();
        Residual<Mlp> mlp = original.mlp();
        return new Block(
                attention == null
                        ? null
                        : attention.around(merge(
                                attention.sublayer(),
                                Objects.requireNonNull(result.attention()).sublayer())),
                mlp == null
                        ? null
                        : mlp.around(merge(
                                mlp.sublayer(),
                                Objects.requireNonNull(result.mlp()).sublayer())));
    }

    private Attention merge(Attention original, Attention result) {
        return new Attention(
                merge(original.query(), result.query()),
                merge(original.key(), result.key()),
                merge(original.value(), result.value()),
                merge(original.output(), result.output()),
                result.heads(),
                original.queryNorm(),
                original.keyNorm(),
                original.rotary(),
                mergeOptional(original.queryTurn(), result.queryTurn()),
                mergeOptional(original.keyTurn(), result.keyTurn()));
    }

    private Mlp merge(Mlp original, Mlp result) {
        return new Mlp(
                mergeOptional(original.gate(), result.gate()),
                merge(original.up(), result.up()),
                merge(original.down(), result.down()),
                result.activation());
    }

    private @Nullable Linear mergeOptional(@Nullable Linear original, @Nullable Linear result) {
        return original == null || result == null ? result : merge(original, result);
    }

    private Linear merge(Linear original, Linear result) {
        return result.withForm(merge(original.form(), result.form()));
    }

    Form merge(Form original, Form result) {
        return Forms.mapLeaves(result, leaf -> {
            String digest = digest(leaf);
            return original.leaves().stream()
                    .filter(old -> old.toString().equals(leaf.toString())
                            && digest(old).equals(digest))
                    .findFirst()
                    .orElseGet(() -> made.computeIfAbsent(digest, _ -> leaf));
        });
    }

    private static String digest(Form form) {
        return new Digest().form(form).finish();
    }
}
