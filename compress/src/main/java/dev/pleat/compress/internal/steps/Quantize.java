package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.network.NetworkStep;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.recipe.Value;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Rounds each weight to the nearest of a few levels, with a scale for each group. It needs no data. */
record Quantize(Quantization rule, @Nullable RoundedActivations activations) implements Step, NetworkStep {
    static final StepType TYPE =
            new StepType("quantize", List.of("bits", "group", "head", "activations", "activation-group"), Quantize::of);

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    private static Quantize of(Arguments arguments) {
        Quantization rule = rule(arguments);
        return new Quantize(rule, activations(arguments, rule.groupSize()));
    }

    /** Reads {@code bits}, {@code group} and {@code head}. */
    static Quantization rule(Arguments arguments) {
        return rule(arguments, bits(arguments.required("bits")));
    }

    static int bits(Value value) {
        return value.integer(Quantize::isWidth, "from 2 to 8");
    }

    static Quantization rule(Arguments arguments, int bits) {
        int groupSize = arguments
                .optional("group")
                .map(group -> group.integer(Quantize::isGroupSize, "16 or a multiple of 32"))
                .orElse(Quantization.DEFAULT_GROUP_SIZE);
        int headBits = arguments
                .optional("head")
                .map(head ->
                        head.is("keep") ? Quantization.KEEP : head.integer(Quantize::isWidth, "from 2 to 8, or keep"))
                .orElse(bits);
        return new Quantization(bits, groupSize, headBits);
    }

    private static @Nullable RoundedActivations activations(Arguments arguments, int weightGroupSize) {
        Optional<Value> group = arguments.optional("activation-group");
        if (group.isEmpty() && arguments.optional("activations").isEmpty()) {
            return null;
        }
        return new RoundedActivations(
                bits(arguments.required("activations")),
                group.map(size -> size.is("token")
                                ? Integer.MAX_VALUE
                                : size.integer(Quantize::isGroupSize, "16, a multiple of 32, or token"))
                        .orElse(weightGroupSize));
    }

    private static boolean isWidth(int bits) {
        return bits >= Quantization.MIN_BITS && bits <= Quantization.MAX_BITS;
    }

    private static boolean isGroupSize(int size) {
        return size == 16 || (size > 0 && size <= Packed.MAX_COLUMNS && size % 32 == 0);
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        context.progress().expect(model.linears().size());
        Transformer result = rule.apply(model, context.memory(), context.threads(), context.progress()::next);
        if (activations != null) {
            return activations.apply(result);
        } else if (result.matrices().equals(model.matrices())) {
            LOG.warning("quantize changed nothing: the weights already have " + rule.bits() + " bits or fewer.");
        }
        return result;
    }

    /** A matrix that would not shrink stays, as a small factor does whose rows would be padded. */
    @Override
    public Graph apply(Graph graph, NetworkStep.Context context) {
        if (activations != null || rule.headBits() != rule.bits()) {
            throw new PleatException("A network is quantized with bits and a group, and no other argument.");
        }
        Map<Packed, Packed> rounded = new HashMap<>();
        BiFunction<Node, Packed, Packed> smaller = (node, stored) -> rounded.computeIfAbsent(stored, _ -> {
            Progress.stopIfInterrupted();
            Packed result = rule.apply(
                    node.name(),
                    stored,
                    context.memory(),
                    context.machine().device().threads());
            return result.bytes() < stored.bytes() ? result : stored;
        });
        return graph.map(
                        Linear.class,
                        (node, linear) -> linear.withForm(linear.form().map(matrix -> smaller.apply(node, matrix))))
                .map(
                        Table.class,
                        (node, table) -> table instanceof Table.Stored stored
                                ? new Table.Stored(smaller.apply(node, stored.packed()))
                                : table);
    }
}
