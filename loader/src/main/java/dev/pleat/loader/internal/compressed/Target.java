package dev.pleat.loader.internal.compressed;

import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.file.NamePattern;
import java.util.List;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One of compressed-tensors' ways to pick modules: a name, a class, or {@code re:} and a pattern for a name's start. */
record Target(String text, @Nullable NamePattern pattern) {
    private static final String PATTERN = "re:";

    static List<Target> list(Config config, String key) {
        return config.list(key, (list, element) -> {
            String text = list.string(element);
            try {
                return new Target(
                        text, text.startsWith(PATTERN) ? new NamePattern(text.substring(PATTERN.length())) : null);
            } catch (PatternSyntaxException e) {
                throw list.invalid(element, "a regular expression");
            }
        });
    }

    static boolean anyPicks(List<Target> targets, String module, ModuleKind kind) {
        return targets.stream().anyMatch(target -> target.names(module) || target.isClassOf(kind));
    }

    boolean isClassOf(ModuleKind kind) {
        return isClass() && kind.isCalled(text);
    }

    /** Modules are named in lower case, and classes are not. */
    boolean isClass() {
        return pattern == null && !text.isEmpty() && Character.isUpperCase(text.charAt(0));
    }

    /** Transformers saves a multimodal model's text modules under other names than they have while it runs. */
    boolean names(String module) {
        String running = module.replaceFirst("^language_model\\.model\\.", "model.language_model.")
                .replaceFirst("^language_model\\.lm_head", "lm_head");
        return Stream.of(module, running)
                .anyMatch(name -> pattern == null
                        ? name.equals(text)
                        : pattern.matcher(name).lookingAt());
    }
}
