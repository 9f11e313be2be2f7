package dev.pleat.cli.internal.commands;

import dev.pleat.loader.Pleat;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.speculation.DraftSource;
import java.nio.file.Path;
import java.util.function.Function;

/** What {@code --draft} names. It owns the draft's model, if there is one. */
record Drafting(Draft draft) implements AutoCloseable {
    private static final String SKIP = "skip:";

    /** @throws IllegalArgumentException if a ratio is out of range */
    static Drafting of(String name, Function<String, LanguageModel> loader) {
        if (!name.startsWith(SKIP)) {
            return new Drafting(
                    switch (name) {
                        case "none" -> Draft.none();
                        case "lookup" -> Draft.promptLookup();
                        default -> Draft.model(loader.apply(name));
                    });
        }
        String what = name.substring(SKIP.length());
        if (what.isEmpty()) {
            throw new IllegalArgumentException("--draft skip: needs a ratio or a drop list, as in skip:0.3");
        }
        return new Drafting(
                what.matches("-?(\\d+\\.?\\d*|\\.\\d+)")
                        ? Draft.skipping(Double.parseDouble(what))
                        : Pleat.draftSkipping(Path.of(what)));
    }

    GenerationOptions into(GenerationOptions options) {
        return options.toBuilder().draft(draft).build();
    }

    @Override
    public void close() {
        if (draft instanceof DraftSource.Model(LanguageModel model)) {
            model.close();
        }
    }
}
