package dev.pleat.compress.internal.fit.network;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.fit.draft.Fitted;
import dev.pleat.compress.internal.fit.draft.Statistics;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.network.Frontier;
import dev.pleat.compress.internal.network.GraphFactoring;
import dev.pleat.compress.internal.network.Samples;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.logging.Logger;
import java.util.stream.IntStream;

/** A network with its sample inputs. Every other one is kept from fitting, to judge on. */
final class NetworkSubject implements Subject<Graph> {
    private static final int MOST_SAMPLES = 48;
    private static final int PROBE_SAMPLES = 8;

    private final NetworkMenu sites;
    private final Graph source;
    private final Machine machine;
    private final Journal journal;
    private final List<Map<String, Tensor>> observed;
    private final List<Map<String, Tensor>> judged;
    private final Map<List<Integer>, List<Matrix>> expected = new HashMap<>();

    /** The samples' values, of which those before node {@link #reached} have been computed or queued. */
    private Frontier values;

    private int reached;

    NetworkSubject(NetworkMenu sites, Machine machine, List<Map<String, Tensor>> samples, Journal journal) {
        this.sites = sites;
        this.machine = machine;
        this.journal = journal;
        source = sites.graph();
        int[] chosen = Calibration.spread(2 * MOST_SAMPLES, samples.size());
        IntFunction<List<Map<String, Tensor>>> half = parity -> IntStream.range(0, chosen.length)
                .filter(i -> i % 2 == parity || chosen.length == 1)
                .mapToObj(i -> samples.get(chosen[i]))
                .toList();
        if (chosen.length == 1) {
            Logger.getLogger("dev.pleat")
                    .warning(
                            "With so few samples, the network is judged on what it is fitted to, and will lose more on others. Give more.");
        }
        observed = half.apply(0);
        judged = half.apply(1);
        values = new Frontier(machine, source, observed);
    }

    @Override
    public Graph source() {
        return source;
    }

    @Override
    public List<Packed> matrices(Variant variant) {
        return List.of(sites.place(variant).stored());
    }

    @Override
    public Statistics inputs(Variant variant, Site site) {
        Matrix gram = journal.gram(
                "gram-" + variant.key(),
                () -> gram(sites.place(variant).node(), site.shape().columns()));
        return new Statistics(gram, site.vectors() * observed.size(), site);
    }

    /** With the identity for its weights, a node gives what it reads: a convolution's patches. */
    private Matrix gram(int number, int columns) {
        if (number < reached) {
            values = new Frontier(machine, source, observed);
            reached = 0;
        }
        values.queue(source.nodes().subList(reached, number));
        values.advance(source.neededFrom(number));
        reached = number;
        Node node = source.nodes().get(number);
        Matrix gram = new Matrix(columns, columns);
        try (Memory scratch = Platform.current().openMemory()) {
            Form identity = new Packer(scratch, FloatEncoding.F32).dense(Matrix.identity(columns));
            IntFunction<Tensor> read =
                    values.peek(List.of(node.with(Node.WEIGHTS, Linear.of(identity))), node.output(0));
            try {
                IntStream.range(0, observed.size())
                        .forEach(sample -> gram.addGram(GraphFactoring.rows(read.apply(sample), node)));
            } finally {
                identity.matrices().forEach(machine.device()::release);
            }
        }
        if (!Double.isFinite(Arrays.stream(gram.diagonal()).sum())) {
            throw new PleatException("The inputs of the node " + node.name()
                    + " are not finite on the samples. Check the samples for NaN or huge values.");
        }
        return gram.mirrorLower();
    }

    @Override
    public Graph with(Graph graph, Variant variant, List<Fitted> fitted) {
        Packed stored = sites.place(variant).stored();
        return graph.map(Linear.class, (_, linear) -> fitted.getFirst().replace(stored, linear))
                .map(
                        Table.Stored.class,
                        (_, table) -> table.packed().equals(stored)
                                ? new Table.Stored(fitted.getFirst().first())
                                : table);
    }

    @Override
    public int samples() {
        return judged.size();
    }

    @Override
    public int probeSamples() {
        return Math.min(PROBE_SAMPLES, samples());
    }

    @Override
    public double loss(Graph graph, int... samples) {
        Progress.stopIfInterrupted();
        List<Map<String, Tensor>> chosen =
                Arrays.stream(samples).mapToObj(judged::get).toList();
        List<Matrix> wanted = expected.computeIfAbsent(
                Arrays.stream(samples).boxed().toList(), _ -> Samples.outputs(machine, source, chosen));
        double loss = 1 - Samples.cosine(wanted, Samples.outputs(machine, graph, chosen));
        return Double.isNaN(loss) ? Double.POSITIVE_INFINITY : loss;
    }

    @Override
    public int calibrationTokens() {
        return 0;
    }

    @Override
    public double refitSeconds() {
        return 0;
    }

    /** A network keeps its draft. */
    @Override
    public Graph refit(Plan plan, Graph draft, Deadline deadline) {
        return draft;
    }
}
