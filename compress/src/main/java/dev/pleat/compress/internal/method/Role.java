package dev.pleat.compress.internal.method;

import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** What a linear map does in a transformer, in the order that they run. */
public enum Role {
    QUERY,
    KEY,
    VALUE,
    OUTPUT,
    GATE,
    UP,
    DOWN,
    HEAD;

    public boolean isMlp() {
        return this == GATE || this == UP || this == DOWN;
    }

    public Stepper.Tap tap() {
        return this == OUTPUT || this == DOWN ? Stepper.Tap.INNER : Stepper.Tap.INPUT;
    }

    /** As {@link Transformer#mapLinears} has it. */
    public String nameIn(int block) {
        String word = name().toLowerCase(Locale.ROOT);
        return this == HEAD ? word : "blocks." + block + (isMlp() ? ".mlp." : ".attention.") + word;
    }

    /** A decoder's head is alone in the block after the last. */
    public @Nullable Linear in(Transformer model, int block) {
        if (block == model.blocks().size()) {
            return this == HEAD && !model.isEncoder() ? model.head() : null;
        }
        Residual<Attention> attention = model.blocks().get(block).attention();
        Residual<Mlp> mlp = model.blocks().get(block).mlp();
        return switch (this) {
            case QUERY -> attention == null ? null : attention.sublayer().query();
            case KEY -> attention == null ? null : attention.sublayer().key();
            case VALUE -> attention == null ? null : attention.sublayer().value();
            case OUTPUT -> attention == null ? null : attention.sublayer().output();
            case GATE -> mlp == null ? null : mlp.sublayer().gate();
            case UP -> mlp == null ? null : mlp.sublayer().up();
            case DOWN -> mlp == null ? null : mlp.sublayer().down();
            case HEAD -> null;
        };
    }
}
