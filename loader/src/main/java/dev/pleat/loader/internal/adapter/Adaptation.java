package dev.pleat.loader.internal.adapter;

import static dev.pleat.loader.internal.adapter.SavedModule.BASE;
import static dev.pleat.loader.internal.adapter.SavedModule.WEIGHT;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;

/** Builds a model as an adapter changes it, module by module, and refuses an adapter that does not fit. */
final class Adaptation {
    private final Transformer model;
    private final AdapterConfig config;
    private final Patcher patcher;
    private final Map<String, Linear> linears;
    private final Map<String, Packed> tables = new HashMap<>();
    private final boolean tied;

    Adaptation(Transformer model, AdapterConfig config, Patcher patcher) {
        this.model = model;
        this.config = config;
        this.patcher = patcher;
        linears = model.linears();
        Embedding embedding = model.embedding();
        tables.put(Target.TOKENS, embedding.tokens());
        if (embedding.positions() != null) {
            tables.put(Target.POSITIONS, embedding.positions());
        }
        tied = model.head().form().matrices().contains(embedding.tokens());
        List<Form> parts = model.head().form().parts();
        if (embedding.projection() != null && model.head().form() instanceof Chain && parts.size() == 2) {
            linears.put(Target.HEAD_PROJECTION, Linear.of(parts.get(0)));
            linears.put(Target.HEAD, model.head().withForm(parts.get(1)));
        }
    }

    /** @param shortened whether the model has lost its last blocks, for which the adapter may still have modules */
    Transformer apply(Collection<SavedModule> modules, boolean shortened) {
        Map<SavedModule, Target> targets = new LinkedHashMap<>();
        modules.forEach(module -> targets.put(module, target(module)));
        requireSameDepth(targets.values(), shortened);
        targets.forEach(this::replaceWhole);
        targets.forEach(this::update);

        Embedding embedding = model.embedding();
        Linear projection = linears.get(Target.HEAD_PROJECTION);
        if (projection != null) {
            Linear head = linear(Target.HEAD);
            linears.put(Target.HEAD, head.withForm(Chain.of(projection.form(), head.form())));
        }
        return model.withEmbedding(new Embedding(
                        table(Target.TOKENS),
                        embedding.scale(),
                        embedding.projection(),
                        tables.get(Target.POSITIONS),
                        embedding.positionOffset(),
                        embedding.types(),
                        embedding.norm()))
                .mapLinears((name, unused) -> linear(name));
    }

    private Target target(SavedModule module) {
        Target target = Target.of(model.architecture(), module.name());
        boolean found = target != null
                && (target.block() != Target.OUTSIDE_BLOCKS
                        || target.names().stream()
                                .allMatch(name -> linears.containsKey(name) || tables.containsKey(name)));
        if (target != null && found) {
            return target;
        } else if (module.has(SavedModule.A, SavedModule.B) || target != null) {
            throw new PleatException("It adapts " + module.name() + ", which this " + model.architecture()
                    + " model does not have. " + config.rightModel());
        }
        throw unsupported(module);
    }

    private static PleatException unsupported(SavedModule module) {
        String option =
                module.has(WEIGHT) ? "modules_to_save" : module.has(SavedModule.BIAS) ? "bias" : "target_modules";
        return new PleatException("It changes " + module.name() + " through " + option
                + ", which is not supported for that module. " + AdapterConfig.MERGE_IN_PYTHON);
    }

    private void requireSameDepth(Collection<Target> targets, boolean shortened) {
        int blocks = 1 + targets.stream().mapToInt(Target::block).max().orElse(Target.OUTSIDE_BLOCKS);
        int own = model.blocks().size();
        // A checkpoint may lack its last block's attention or MLP, and an adapter then has nothing there.
        boolean lastIsWhole = model.blocks().get(own - 1).residuals().size() == 2;
        if ((blocks > own && !shortened) || (blocks > 0 && blocks < own && lastIsWhole && config.coversEveryBlock())) {
            throw new PleatException(
                    "It adapts " + blocks + " blocks, and the model has " + own + ". " + config.rightModel());
        }
    }

    /** PEFT loads a {@code base_layer} into the model's own tensor, which a tie shares, and others into copies. */
    private void replaceWhole(SavedModule module, Target target) {
        if (!module.has(WEIGHT, BASE + WEIGHT)) {
            return;
        }
        String key = module.has(WEIGHT) ? WEIGHT : BASE + WEIGHT;
        boolean tokensOrHead = target.is(Target.TOKENS) || target.is(Target.HEAD);
        if (tokensOrHead && tied && (!key.equals(WEIGHT) || config.keepsTie())) {
            Packed old = table(Target.TOKENS);
            Packed both = patcher.replaced(module, key, old);
            Linear head = linear(Target.HEAD);
            tables.put(Target.TOKENS, both);
            linears.put(Target.HEAD, head.withForm(head.form().map(matrix -> matrix.equals(old) ? both : matrix)));
        } else if (target.is(Target.TOKENS)) {
            tables.put(Target.TOKENS, patcher.replaced(module, key, table(Target.TOKENS)));
        } else if (target.is(Target.HEAD) && linear(Target.HEAD).form() instanceof Matrix head) {
            Form form = new Matrix(patcher.replaced(module, key, head.packed()));
            linears.put(Target.HEAD, linear(Target.HEAD).withForm(form));
        } else {
            throw unsupported(module);
        }
    }

    private void update(SavedModule module, Target target) {
        List<String> names = target.names();
        if (tables.containsKey(names.get(0))) {
            tables.put(names.get(0), patcher.table(module, table(names.get(0)), target.is(Target.TOKENS)));
        } else if (linears.containsKey(names.get(0))) {
            List<Linear> patched =
                    patcher.linears(module, names.stream().map(this::linear).collect(Collectors.toList()));
            for (int i = 0; i < names.size(); i++) {
                linears.put(names.get(i), patched.get(i));
            }
        } else {
            return; // its sublayer has been dropped
        }
        module.requireAllUsed();
    }

    private Linear linear(String name) {
        return Objects.requireNonNull(linears.get(name));
    }

    private Packed table(String name) {
        return Objects.requireNonNull(tables.get(name));
    }
}
