package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.method.Forms;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Objects;

/**
 * Takes the mean row out of a tied table. That row holds nearly half of SmolLM2's table's energy, and so of its rounding
 * error. A look-up gets it back as a bias, and the head as one more product that every logit shares.
 */
final class Centring {
    private Centring() {}

    /** The model's embedding must have a projection, as a rotated one does. */
    static Transformer of(Transformer model, Memory memory) {
        Embedding old = model.embedding();
        Packed table = old.tokens();
        float[] mean = mean(table);
        Packed centred = Packed.fromValues(memory, table.shape(), Parallel.threads(), () -> {
            Packed.Values reader = table.reader();
            return (row, values) -> {
                reader.read(row, values);
                for (int j = 0; j < mean.length; j++) {
                    values[j] -= mean[j];
                }
            };
        });
        Matrix row = Matrix.of(1, mean.length, (_, j) -> mean[j]);

        Linear projection = Objects.requireNonNull(old.projection());
        float[] bias = row.times(old.scale())
                .timesTransposed(Packer.expand(projection.form()))
                .values();
        float[] earlier = projection.bias();
        for (int j = 0; earlier != null && j < bias.length; j++) {
            bias[j] += earlier[j];
        }
        Embedding embedding = new Embedding(
                centred,
                old.scale(),
                new Linear(projection.form(), bias),
                old.positions(),
                old.positionOffset(),
                old.types(),
                old.norm());

        Form shared =
                Chain.of(new Packer(memory, FloatEncoding.F32).dense(row), new Permutation(1, new int[table.rows()]));
        Form head = Forms.mapLeaves(
                model.head().form(),
                leaf -> leaf.equals(Packer.form(table)) ? Sum.of(Packer.form(centred), shared) : leaf);
        return new Transformer(
                model.architecture(),
                embedding,
                model.blocks(),
                model.finalNorm(),
                model.head().withForm(head),
                model.contextLength());
    }

    private static float[] mean(Packed table) {
        double[] sums = new double[table.columns()];
        float[] values = new float[table.depth()];
        Packed.Values reader = table.reader();
        for (int row = 0; row < table.rows(); row++) {
            reader.read(row, values);
            for (int j = 0; j < sums.length; j++) {
                sums[j] += values[j];
            }
        }
        return Matrix.of(1, sums.length, (_, j) -> sums[j] / table.rows()).values();
    }
}
