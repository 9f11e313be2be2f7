package dev.pleat.compress.internal.network;

import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Program;
import dev.pleat.runtime.internal.network.RandomInputs;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * The inputs that a network is compressed on.
 *
 * @param training random ones unless they were {@code given}
 * @param heldOut kept from the steps, to measure on
 */
public record Samples(List<Map<String, Tensor>> training, List<Map<String, Tensor>> heldOut, boolean given) {
    /** One sample in so many is held out. */
    private static final int HELD_OUT = 5;

    /** Reads them, and sees that the network runs on one. */
    public static Samples of(Settings settings, StoredNetwork source, Machine machine) {
        if (settings.evaluationText != null || (settings.documents != null && settings.calibrationFile == null)) {
            throw new PleatException(settings.model + " is a network, which takes tensors and not text.");
        }
        Graph graph = source.definition().graph();
        List<Map<String, Tensor>> given = read(settings, source);
        List<Map<String, Tensor>> all = given.isEmpty() ? List.of(RandomInputs.of(graph.inputs(), 1, 0)) : given;
        try {
            machine.run(new Program(graph), all.getFirst());
        } catch (PleatException e) {
            throw given.isEmpty()
                    ? new PleatException(
                            "Made-up inputs do not suit " + source.name() + ", so give real ones with --calibration. "
                                    + e.getMessage(),
                            e)
                    : e;
        }
        Function<Boolean, List<Map<String, Tensor>>> part = held -> IntStream.range(0, all.size())
                .filter(i -> (i % HELD_OUT == 1) == held)
                .mapToObj(all::get)
                .toList();
        return new Samples(part.apply(false), part.apply(true), !given.isEmpty());
    }

    /** On the samples that were held out. */
    public Quality quality(Machine machine, Graph source, Graph result) {
        return heldOut.isEmpty()
                ? Quality.UNKNOWN
                : new Quality(null, null, cosine(outputs(machine, source, heldOut), outputs(machine, result, heldOut)));
    }

    /** That of the output which differs most. */
    public static double cosine(List<Matrix> one, List<Matrix> other) {
        return IntStream.range(0, one.size())
                .mapToDouble(i -> cosine(one.get(i), other.get(i)))
                .min()
                .orElseThrow();
    }

    private static double cosine(Matrix one, Matrix other) {
        if (Arrays.equals(one.values(), other.values())) {
            return 1;
        }
        return one.columns() != other.columns()
                ? 0
                : one.dot(other) / Math.max(Double.MIN_NORMAL, Math.sqrt(one.squaredNorm() * other.squaredNorm()));
    }

    /** A row for each output, with all the samples side by side. Outputs that are not floats count only if none is. */
    public static List<Matrix> outputs(Machine machine, Graph graph, List<Map<String, Tensor>> samples) {
        Program program = new Program(graph);
        List<List<Tensor>> results = samples.stream()
                .map(sample -> List.copyOf(machine.run(program, sample).values()))
                .toList();
        IntPredicate real = output -> results.getFirst().get(output).type() == Tensor.Type.FLOAT;
        int count = results.getFirst().size();
        boolean anyReal = IntStream.range(0, count).anyMatch(real);
        return IntStream.range(0, count)
                .filter(output -> !anyReal || real.test(output))
                .mapToObj(output -> results.stream()
                        .flatMapToDouble(result -> centred(result.get(output)))
                        .toArray())
                .map(values -> Matrix.of(1, values.length, (_, i) -> values[i]))
                .toList();
    }

    /** Less its mean, since a shared offset would hide damage. */
    private static DoubleStream centred(Tensor output) {
        double mean = output.size() > 1
                ? IntStream.range(0, output.size())
                        .mapToDouble(output::get)
                        .average()
                        .orElseThrow()
                : 0;
        return IntStream.range(0, output.size()).mapToDouble(i -> output.get(i) - mean);
    }

    private static List<Map<String, Tensor>> read(Settings settings, StoredNetwork source) {
        Definition definition = source.definition();
        List<Map<String, Tensor>> samples = settings.calibrationFile == null
                ? settings.inputs
                : InputFiles.samples(
                        settings.calibrationFile,
                        definition.graph().inputs(),
                        (pixels, width, height) ->
                                definition.images(source.name()).apply(pixels, width, height));
        samples.forEach(sample -> definition.requireInputs(source.name(), sample));
        return samples;
    }
}
