package dev.pleat.compress.internal.network;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Forms;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.tensor.Design;
import dev.pleat.compress.internal.tensor.Grid;
import dev.pleat.compress.internal.tensor.Kernel;
import dev.pleat.compress.internal.tensor.Refit;
import dev.pleat.compress.internal.tensor.Stage;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Table;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A step that stores each layer as tensor factors. A method says only which designs a layer can have.
 *
 * @param least a layer with fewer weights stays as it is
 * @param timed whether designs are chosen by their speed here, and so may differ from run to run
 * @param modesGiven whether the recipe says how matrices are to be split
 */
public record Factoring(double ratio, int least, boolean timed, boolean modesGiven, Method method)
        implements Step, NetworkStep {
    private static final int USUAL_LEAST = 1 << 14;
    private static final int ENCODER_ROWS = 128;

    @FunctionalInterface
    public interface Method {
        /** Each family gives the design of a rank, or null if the layer cannot have that much. */
        List<IntFunction<@Nullable Design>> families(Kernel kernel, long seed);

        /** An embedding table in at most so many parameters, or null to leave it. */
        default @Nullable Table table(Packed table, double parameters) {
            return null;
        }
    }

    /** A step that has a ratio, these parameters, and those that all have. */
    public static StepType type(String name, List<String> own, Function<Arguments, Method> method) {
        return new StepType(
                name,
                Stream.of(List.of("ratio"), own, List.of("least", "timed"))
                        .flatMap(List::stream)
                        .toList(),
                arguments -> new Factoring(
                        arguments.required("ratio").ratio(),
                        arguments.count("least", 0, USUAL_LEAST),
                        arguments.flag("timed", true),
                        Stream.of("modes", "cores")
                                        .filter(own::contains)
                                        .anyMatch(key -> arguments.optional(key).isPresent())
                                || !own.contains("modes"),
                        method.apply(arguments)));
    }

    List<IntFunction<@Nullable Design>> families(Kernel kernel, long seed) {
        return method.families(kernel, seed);
    }

    @Override
    public Graph apply(Graph graph, Context context) {
        return new GraphFactoring(this, graph, context).result();
    }

    /** Factors the matrices of the blocks, and refits them if there is calibration text. */
    @Override
    public Transformer apply(Transformer model, StepContext context) {
        Map<Form, Optional<Design>> designs = new ConcurrentHashMap<>();
        try (Machine machine = new Machine(Devices.open(Backend.AUTO, context.threads()), Map.of())) {
            DesignChoice choice = new DesignChoice(this, machine, context.seed(), false);
            model.linears()
                    .forEach((name, linear) -> linear.form().leaves().stream()
                            .filter(_ -> name.startsWith("blocks.") && !name.endsWith("Turn"))
                            .forEach(leaf ->
                                    designs.put(leaf, choice.choose(leaf, model.isEncoder() ? ENCODER_ROWS : 1))));
        }
        designs.values().removeIf(Optional::isEmpty);
        warnIfUnchanged(designs.isEmpty());
        if (context.data() != null) {
            return context.solve(
                    model,
                    layer -> designs.getOrDefault(layer.unchanged(), Optional.empty())
                            .map(design -> refitted(design, layer))
                            .orElse(layer.unchanged()));
        }
        context.progress().expect(designs.size());
        Map<Form, Form> made = new HashMap<>();
        designs.forEach((leaf, design) -> {
            context.progress().next();
            made.put(leaf, matrix(design.orElseThrow(), leaf.matrices().getFirst(), context.memory()));
        });
        return model.mapLinears(
                (_, linear) -> linear.withForm(Forms.mapLeaves(linear.form(), leaf -> made.getOrDefault(leaf, leaf))));
    }

    void warnIfUnchanged(boolean unchanged) {
        if (unchanged) {
            Logger.getLogger("dev.pleat")
                    .warning("No layer was factored. Each has fewer than " + least
                            + " weights, is factored already, or has no factors within the ratio.");
        }
    }

    private static Form matrix(Design design, Packed dense, Memory memory) {
        return Stage.joined(design.stages(
                Grid.of(Packer.unpack(dense), dense.rows(), 1, 1, dense.columns()), Packer.like(dense, memory)));
    }

    /** The rows of the Cholesky factor's transpose have the Gram matrix of the inputs, so they stand in for them. */
    private static Form refitted(Design design, dev.pleat.compress.internal.method.Layer layer) {
        Refit refit = new Refit(matrix(design, layer.stored(), layer.packer().memory()));
        Matrix inputs = layer.inputs().cholesky(0).lower().transposed();
        try (Memory memory = Platform.current().openMemory()) {
            refit.add(
                    inputs.timesTransposed(Packer.expand(refit.features(new Packer(memory, FloatEncoding.F32)))),
                    inputs.timesTransposed(layer.weights()));
        }
        return refit.result(layer.packer(), (double) layer.inputs().tokens() / layer.columns());
    }
}
