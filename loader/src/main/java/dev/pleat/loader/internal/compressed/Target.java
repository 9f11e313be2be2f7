package dev.pleat.loader.internal.compressed;

import dev.pleat.loader.internal.file.Config;
import dev.pleat.runtime.internal.regex.NamePattern;
import dev.pleat.runtime.internal.regex.UnsupportedPattern;
import java.util.List;

/** One of compressed-tensors' ways to pick modules: a name, a class, or {@code re:} and a pattern for a name's start. */
record Target(String text) {
    private static final String PATTERN = "re:";

    static List<Target> list(Config config, String key) {
        return config.list(key, (list, element) -> {
            Target target = new Target(list.string(element));
            try {
                target.names("");
                return target;
            } catch (UnsupportedPattern e) {
                throw list.invalid(element, "a regular expression that Pleat reads, which excludes " + e.getMessage());
            }
        });
    }

    static boolean anyPicks(List<Target> targets, String module, ModuleKind kind) {
        return targets.stream().anyMatch(target -> target.names(module) || target.isClassOf(kind));
    }

    boolean isClassOf(ModuleKind kind) {
        return isClass() && kind.isCalled(text);
    }

    boolean isPattern() {
        return text.startsWith(PATTERN);
    }

    /** Modules are named in lower case, and classes are not. */
    boolean isClass() {
        return !text.isEmpty() && Character.isUpperCase(text.charAt(0));
    }

    /** Transformers saves a multimodal model's text modules under other names than they have while it runs. */
    boolean names(String module) {
        String running = module.replaceFirst("^language_model\\.model\\.", "model.language_model.")
                .replaceFirst("^language_model\\.lm_head", "lm_head");
        if (!isPattern()) {
            return text.equals(module) || text.equals(running);
        }
        // A parsed pattern is a hundred times the size of its text, so none is kept.
        NamePattern pattern = new NamePattern(text.substring(PATTERN.length()));
        return pattern.matchesStartOf(module) || pattern.matchesStartOf(running);
    }
}
