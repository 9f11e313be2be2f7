package dev.pleat.compress.internal.fit.plan;

import dev.pleat.compress.internal.storage.Digest;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** A choice for each unit, in their order. */
public record Plan(List<Choice> choices) {
    /** A variant, and a format for each of its sites. */
    public record Choice(Variant variant, List<Format> formats) {
        public static Choice of(Variant variant, Function<Site, Format> format) {
            return new Choice(variant, variant.sites().stream().map(format).toList());
        }
    }

    /** As the file has it: each unit's variant and each site's format, by name. */
    public Map<String, String> names() {
        Map<String, String> names = new LinkedHashMap<>();
        for (Choice choice : choices) {
            names.put(choice.variant.unitName(), choice.variant.name());
            for (int i = 0; i < choice.formats.size(); i++) {
                names.put(
                        choice.variant.sites().get(i).name(),
                        choice.formats.get(i).toString());
            }
        }
        return names;
    }

    public String digest() {
        return new Digest().text(names().toString()).finish();
    }

    public boolean changesNothing() {
        return choices.stream()
                .allMatch(choice ->
                        choice.variant.isWhole() && choice.formats.stream().allMatch(Format.Stored.AS_IS::equals));
    }
}
