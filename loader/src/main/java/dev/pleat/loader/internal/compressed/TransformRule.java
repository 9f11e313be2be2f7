package dev.pleat.loader.internal.compressed;

import dev.pleat.loader.internal.file.Config;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * One entry of a {@code transform_config} that must be applied at run time.
 *
 * @param scheme the name of its group, whose entries share one matrix of each size
 * @param hadamard whether the matrix is stored unscaled and inverted by transposing, or is stored as it is applied
 * @param headWidth the size of the matrix, or 0 if it spans the whole row
 */
record TransformRule(
        Config config,
        String scheme,
        boolean hadamard,
        boolean permuted,
        int headWidth,
        String location,
        boolean inverse,
        List<Target> targets,
        List<Target> ignored) {
    static List<TransformRule> read(Config transformConfig) {
        transformConfig.refuseOthers(Compressions.REMEDY, "config_groups");
        Config schemes = transformConfig.object("config_groups");
        List<TransformRule> rules = new ArrayList<>();
        for (String name : schemes.keys()) {
            Config scheme = schemes.object(name);
            scheme.refuseOthers(
                    Compressions.REMEDY, "type", "apply", "randomize", "requires_grad", "head_dim", "precision");
            for (Config entry : scheme.list("apply", Config::object)) {
                entry.refuseOthers(Compressions.REMEDY, "targets", "location", "inverse", "ignore");
                entry.choice("location", "input", "output", "q_attn", "k_cache", "weight_input", "weight_output");
                if (!entry.string("location").startsWith("weight_")) { // those are folded into the weights
                    rules.add(read(name, scheme, entry));
                }
            }
        }
        return rules;
    }

    private static TransformRule read(String name, Config scheme, Config entry) {
        boolean hadamard = scheme.choice("type", "hadamard", "random-hadamard", "random-matrix")
                .endsWith("hadamard");
        List<Target> targets = Target.list(entry, "targets");
        for (Target target : targets) {
            if (target.isClass() && Arrays.stream(ModuleKind.values()).noneMatch(target::isClassOf)) {
                throw entry.unsupported("targets", "Pleat runs transforms on linear and attention modules.");
            }
        }
        return new TransformRule(
                entry,
                name,
                hadamard,
                hadamard && scheme.flag("randomize", false),
                scheme.has("head_dim") ? scheme.positive("head_dim") : 0,
                entry.string("location"),
                entry.flag("inverse", false),
                targets,
                Target.list(entry, "ignore"));
    }

    boolean picks(String module) {
        ModuleKind kind = ModuleKind.of(module);
        return Target.anyPicks(targets, module, kind) && !Target.anyPicks(ignored, module, kind);
    }

    /** The kind of module that has this location. */
    ModuleKind kind() {
        return location.equals("input") || location.equals("output") ? ModuleKind.LINEAR : ModuleKind.ATTENTION;
    }

    /** The module that holds this transform's tensors. */
    String holder(String module) {
        return module + "." + scheme + "_" + location;
    }

    /** Whether the two draw on the same stored matrices. */
    boolean sharesWith(TransformRule other) {
        return scheme.equals(other.scheme) && (hadamard || inverse == other.inverse);
    }
}
