package dev.pleat.loader.internal.compressed;

import java.util.Arrays;
import java.util.regex.Pattern;

/** The PyTorch class of a module, as far as its name tells it in the families that Pleat runs. */
enum ModuleKind {
    LINEAR("lm_head|\\w+_proj|fc[12]|project_(in|out)", "Linear"),
    EMBEDDING("embed_(tokens|positions)", "\\w*Embedding"),
    ATTENTION("self_attn", "\\w+Attention"),
    OTHER(".*", "");

    private final Pattern names;
    private final Pattern classes;

    ModuleKind(String names, String classes) {
        this.names = Pattern.compile(names);
        this.classes = Pattern.compile(classes);
    }

    static ModuleKind of(String module) {
        String last = module.substring(module.lastIndexOf('.') + 1);
        return Arrays.stream(values())
                .filter(kind -> kind.names.matcher(last).matches())
                .findFirst()
                .orElse(OTHER);
    }

    boolean isCalled(String className) {
        return classes.matcher(className).matches();
    }
}
