package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.Codes;
import dev.pleat.compress.internal.method.Compensation;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Levels;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * GPTQ (Frantar et al., 2022): rounds one column at a time, and has the others make up for its error. The busiest inputs
 * go first, but each group's levels are fixed beforehand, so the columns keep their order in the file.
 *
 * @param refit whether each matrix aims at the source's outputs, and so also makes up for the matrices before it
 */
public record Gptq(Quantization rule, boolean refit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "gptq",
            List.of("bits", "group", "head", "refit"),
            arguments -> new Gptq(Quantize.rule(arguments), arguments.flag("refit", false)));

    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final double DAMPING = 0.01;

    /** A tied table is looked up as well, and there an error counts the same in every direction. */
    private static final double TABLE_DAMPING = 0.1;

    private static final int TABLE_TOKENS = 8192;
    private static final int MOST_ROWS_AT_ONCE = 512;

    /**
     * How a matrix is rounded for its inputs.
     *
     * @param order in which the columns are rounded
     * @param factor how each one's error moves the later ones
     * @param importance what a squared error in each column costs once they have moved
     */
    public record Plan(int[] order, Matrix factor, float[] importance) {
        public static Plan of(Matrix gram, double damping) {
            int[] order = Ranking.descending(gram.diagonal());
            Matrix ordered = Matrix.of(order.length, order.length, (i, j) -> gram.get(order[i], order[j]));
            Matrix factor = Cholesky.ofInverse(ordered, damping);
            float[] importance = new float[order.length];
            for (int turn = 0; turn < order.length; turn++) {
                importance[order[turn]] = (float) Math.pow(factor.get(turn, turn), -2);
            }
            return new Plan(order, factor, importance);
        }

        /** For inputs about which nothing is known, where no column can make up for another. */
        public static Plan nearest(int columns) {
            float[] importance = new float[columns];
            Arrays.fill(importance, 1);
            return new Plan(IntStream.range(0, columns).toArray(), new Matrix(0, 0), importance);
        }

        static Plan of(Inputs inputs, double damping) {
            return inputs.shared(Plan.class, Plan.class, () -> of(inputs.gram(), damping));
        }
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        Transformer result = context.sweep(model)
                .tempered()
                .table(table(model, context))
                .blocks(layer -> solve(layer, rule.bits()))
                .head(layer -> solve(layer, rule.headBits()))
                .result();
        if (result.matrices().equals(model.matrices())) {
            LOG.warning("gptq changed nothing: the weights already have " + rule.bits() + " bits or fewer.");
        }
        return result;
    }

    /** The table comes first, so that the blocks can make up for its errors. */
    private Packed table(Transformer model, StepContext context) {
        Packed table = model.embedding().tokens();
        if (stays(table, rule.headBits())) {
            return table;
        }
        Layer.Rows weights = (from, to) -> Packer.unpack(table, from, to);
        Function<Plan, Packed> round = plan -> quantize(table, weights, plan, rule.headBits(), context.memory());
        return new Observer(model, context.calibration().limit(TABLE_TOKENS), context.memory(), true)
                .tiedTable()
                .map(head -> context.journal()
                        .form("table", () -> Packer.form(round.apply(Plan.of(head.inputs(), TABLE_DAMPING)))))
                .map(form -> form.matrices().getFirst())
                .orElseGet(() -> round.apply(Plan.nearest(table.columns())));
    }

    private Form solve(Layer layer, int bits) {
        if (stays(layer.stored(), bits)) {
            return layer.unchanged();
        }
        Layer.Rows target = refit ? layer.corrected() : layer::weights;
        return Packer.form(quantize(
                layer.stored(),
                target,
                Plan.of(layer.inputs(), DAMPING),
                bits,
                layer.packer().memory()));
    }

    private static boolean stays(Packed stored, int bits) {
        return bits == Quantization.KEEP
                || (stored.encoding().dense() instanceof IntegerEncoding integers && integers.bits() <= bits);
    }

    /** Rounds the target, with zeros wherever the stored matrix has been pruned. */
    Packed quantize(Packed stored, Layer.Rows target, Plan plan, int bits, Memory memory) {
        return quantize(new Codes(stored, bits, rule.groupSize()), target, plan, memory);
    }

    public static Packed quantize(Codes codes, Layer.Rows target, Plan plan, Memory memory) {
        Parallel.forEachRun(codes.rows(), Math.clamp(codes.rows() / 4, 32, MOST_ROWS_AT_ONCE), (from, to) -> {
            Progress.stopIfInterrupted();
            round(target.read(from, to).transposed(), codes.mask(from, to), plan, codes, from);
        });
        return codes.pack(memory);
    }

    private static void round(Matrix columns, @Nullable Matrix mask, Plan plan, Codes codes, int firstRow) {
        int groupSize = codes.encoding().groupSize();
        List<Levels> groups = IntStream.iterate(0, from -> from < columns.rows(), from -> from + groupSize)
                .mapToObj(from -> Levels.fit(
                        codes.encoding(),
                        IntStream.range(from, Math.min(columns.rows(), from + groupSize))
                                .mapToObj(column -> masked(columns.row(column), mask, column))
                                .toList(),
                        Arrays.copyOfRange(plan.importance, from, Math.min(columns.rows(), from + groupSize))))
                .toList();
        Matrix levels = new Matrix(columns.rows(), columns.columns());
        float[] chosen = new float[columns.columns()];
        Compensation.run(columns.selectRows(plan.order), plan.factor, (turn, values) -> {
            int column = plan.order[turn];
            groups.get(column / groupSize).round(masked(values, mask, column), chosen);
            levels.setRow(column, chosen);
        });
        codes.put(firstRow, groups, levels);
    }

    private static float[] masked(float[] values, @Nullable Matrix mask, int column) {
        for (int i = 0; mask != null && i < values.length; i++) {
            values[i] *= mask.get(column, i);
        }
        return values;
    }
}
