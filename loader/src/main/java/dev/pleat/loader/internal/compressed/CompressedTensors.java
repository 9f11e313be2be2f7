package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.StoredLinear;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rounded;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Modules as compressed-tensors saves them: the input is turned and rounded, multiplied, and the output turned. */
final class CompressedTensors implements ModuleFormat {
    private static final String HEAD = "lm_head";

    private final Tensors tensors;
    private final Options options;
    private final OnlineTransforms transforms;
    private final ActivationOrders orders = new ActivationOrders();

    /** @param gapless how fields were packed by the version that wrote the file */
    private record Options(List<ConfigGroup> groups, List<Target> ignored, boolean gapless) {}

    private CompressedTensors(Tensors tensors, Options options, List<TransformRule> rules, Memory memory) {
        this.tensors = tensors;
        this.options = options;
        Set<String> modules = modules(tensors.unused());
        transforms = new OnlineTransforms(rules, tensors, modules, memory);
        modules.forEach(this::refuseQuantizedQueries);
        if (modules.stream().noneMatch(module -> module.endsWith(HEAD))) {
            ConfigGroup group = groupOf(HEAD);
            if ((group != null && group.inputs() != null) || transforms.applyTo(HEAD)) {
                throw new PleatException(HEAD + " is tied to the embeddings, but quantization_config rounds or"
                        + " transforms its activations, which is not supported. Add it to ignore.");
            }
        }
    }

    static Compressions.Reader reader(Config config) {
        config.choice("format", ConfigGroup.FORMATS);
        config.refuse(Compressions.REMEDY, "kv_cache_scheme", "moe_sparsity_config", "quantization_config");
        config.object("sparsity_config").choice("format", "dense", "sparse-24-bitmask", "sparse-bitmask");
        Config named = config.object("config_groups");
        List<ConfigGroup> groups = new ArrayList<>();
        for (String name : named.keys()) {
            groups.add(ConfigGroup.read(named.object(name)));
        }
        boolean gapless = !config.string("version", "0.0").matches("0\\.([0-9]|1[0-7])([^0-9].*)?");
        Options options = new Options(groups, Target.list(config, "ignore"), gapless);
        List<TransformRule> rules = TransformRule.read(config.object("transform_config"));
        return (tensors, memory) -> new CompressedTensors(tensors, options, rules, memory);
    }

    /** Every module that holds one of these tensors, however deep. */
    private static Set<String> modules(List<String> tensors) {
        Set<String> modules = new TreeSet<>();
        for (String name : tensors) {
            for (int dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1)) {
                modules.add(name.substring(0, dot));
            }
        }
        return modules;
    }

    /** A target means an attention module only if it does not also pick the projections inside. */
    private void refuseQuantizedQueries(String module) {
        ConfigGroup group = ModuleKind.of(module) == ModuleKind.ATTENTION ? groupOf(module) : null;
        if (group != null
                && group.inputs() != null
                && group.targets().stream()
                        .noneMatch(target -> target.names(module) && target.names(module + ".q_proj"))) {
            throw group.config().unsupported("targets", "Pleat does not round the queries of " + module + ".");
        }
    }

    /** A name outranks a pattern, and a pattern a class. Among equals the first in alphabetical order wins. */
    private @Nullable ConfigGroup groupOf(String module) {
        ModuleKind kind = ModuleKind.of(module);
        if (Target.anyPicks(options.ignored(), module, kind)) {
            return null;
        }
        TreeMap<String, ConfigGroup> ranked = new TreeMap<>();
        for (ConfigGroup group : options.groups()) {
            for (Target target : group.targets()) {
                if (target.names(module) || target.isClassOf(kind)) {
                    ranked.put((target.isClass() ? 2 : target.isPattern() ? 1 : 0) + target.text(), group);
                }
            }
        }
        return ranked.isEmpty() ? null : ranked.firstEntry().getValue();
    }

    @Override
    public boolean has(String module) {
        return Stream.of(".weight", ".weight_packed", ".weight_scale", ".compressed", ".bitmask")
                .anyMatch(suffix -> tensors.has(module + suffix));
    }

    @Override
    public StoredLinear linear(String module, Weights.Orientation orientation, Memory scratch) {
        ConfigGroup group = groupOf(module);
        ConfigGroup.WeightRule rule = group == null ? null : group.weights();
        CompressedModule stored = new CompressedModule(tensors, module, scratch);
        StoredMatrix matrix;
        Permutation order = null;
        if (rule == null) {
            matrix = stored.floats();
        } else {
            CompressedModule.Quantized quantized = stored.quantized(rule, options.gapless());
            if (rule.reordered() || tensors.has(module + ".weight_g_idx")) {
                Tensor groups = tensors.use(module + ".weight_g_idx");
                order = orders.of(groups, scratch, quantized.codes().columns(), rule.blockColumns());
            }
            matrix = QuantizedRows.matrix(quantized.codes(), quantized.scales(), order);
        }
        List<Form> before = new ArrayList<>(transforms.forms(module, "input", matrix.columns(), matrix.columns()));
        ConfigGroup.InputRule inputs = group == null ? null : group.inputs();
        if (inputs != null) {
            before.add(new Rounded(matrix.columns(), stored.rounding(inputs, matrix.columns())));
        }
        if (order != null) {
            before.add(order);
        }
        List<Form> after = transforms.forms(module, "output", matrix.rows(), matrix.rows());
        return new StoredLinear(before, Collections.singletonList(matrix), module, after);
    }

    @Override
    public List<Form> turn(String attention, Turned heads, int headWidth, int width) {
        return transforms.forms(attention, heads == Turned.QUERIES ? "q_attn" : "k_cache", headWidth, width);
    }
}
