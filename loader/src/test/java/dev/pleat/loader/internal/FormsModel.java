package dev.pleat.loader.internal;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.BF16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F32;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/**
 * A tiny model with every form, the sparse and FP8 encodings, and blocks of different shapes. Its {@code main} wrote
 * the fixture {@code forms.pleat}, which must never be written again.
 */
public final class FormsModel implements AutoCloseable {
    private static final int WIDTH = 64;
    private static final int VOCABULARY = 16;

    private final Memory memory = Platform.current().openMemory();
    private final Random random = new Random(1);
    private final Map<Packed, float[][]> values = new HashMap<>();
    public final Transformer transformer = transformer();
    public final StoredModel stored = stored(transformer, memory);

    public static void main(String[] arguments) {
        PleatFileWriter.write(new FormsModel().stored, Path.of(arguments[0]));
    }

    public static int[] prompt() {
        return new int[] {3, 1, 4, 15, 9, 2, 6};
    }

    public static StoredModel stored(Transformer transformer, Memory memory) {
        TextParts text = new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());
        return new StoredModel("forms", transformer, text, new Origin("forms", "mit", "by hand"), memory);
    }

    /** The logits after each token of a prompt. */
    public static float[][] logits(Transformer model, Backend backend, int... tokens) {
        float[][] logits = new float[tokens.length][model.vocabularySize()];
        try (Engine engine = new Engine(model, Devices.open(backend, 2), tokens.length);
                Sequence sequence = engine.newSequence()) {
            engine.forward(new Batch().add(sequence, tokens, 0, tokens.length, Batch.Phase.PROMPT, logits));
        }
        assertThat(logits[tokens.length - 1]).doesNotContain(Float.NaN, 0f);
        return logits;
    }

    public static float[][] decoded(Packed matrix) {
        float[][] rows = new float[matrix.rows()][matrix.depth()];
        for (int row = 0; row < rows.length; row++) {
            matrix.reader().read(row, rows[row]);
            rows[row] = Arrays.copyOf(rows[row], matrix.columns());
            for (int column = 0; column < matrix.columns(); column++) {
                rows[row][column] += 0f; // −0 is 0
            }
        }
        return rows;
    }

    /** The values that were put into each matrix, in the order of {@link Transformer#matrices}. */
    public List<float[][]> values() {
        return transformer.matrices().stream().map(values::get).toList();
    }

    private Transformer transformer() {
        Packed tokens = matrix(VOCABULARY, WIDTH, F16).packed();
        Matrix basis = matrix(5, WIDTH, BF16);
        Rotary rotary = new Rotary(new float[] {1, 0.25f, 0.0625f, 0.015625f}, 1);
        Form turn = Chain.of(new Diagonal(vector(WIDTH)), new Hadamard(WIDTH, 32));
        Form order = new Permutation(WIDTH, random.ints(40, 0, WIDTH).toArray());
        Packed headTurn = matrix(8, 8, F32).packed();
        Attention rotated = new Attention(
                linear(Chain.of(turn, matrix(16, WIDTH, new TwoOfFour(symmetric(4, 32))))),
                linear(Chain.of(
                        turn,
                        new Rounded(WIDTH, ActivationRounding.dynamic(8, 32)),
                        matrix(8, WIDTH, Float8Encoding.of(32, F32)))),
                new Linear(Chain.of(turn, matrix(8, WIDTH, new TwoOfFour(F16))), vector(8)),
                linear(matrix(WIDTH, 16, new Bitmask(F16))),
                Heads.grouped(8, 2, 1, 0.25f, 0),
                null,
                null,
                rotary,
                linear(new Rotation(headTurn, 16)),
                linear(new Matrix(headTurn)));
        Attention factored = new Attention(
                linear(Chain.of(basis, matrix(24, 5, BF16))),
                linear(Chain.of(basis, new Diagonal(vector(5)), matrix(24, 5, F16))),
                linear(Sum.of(matrix(24, WIDTH, new Bitmask(symmetric(8, 32))), Chain.of(basis, matrix(24, 5, BF16)))),
                linear(matrix(WIDTH, 24, new Bitmask(symmetric(4, 32)))),
                Heads.grouped(8, 3, 3, 0.25f, 0),
                null,
                null,
                rotary);
        ActivationRounding fixed = new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 9, 0.015625f, -3);
        Mlp reordered = new Mlp(
                linear(Chain.of(order, matrix(9, 40, new TwoOfFour(symmetric(8, 16))))),
                linear(Chain.of(order, matrix(9, 40, new Bitmask(Float8Encoding.of(32, F16))))),
                linear(Chain.of(new Rounded(9, fixed), matrix(WIDTH, 9, BF16))),
                Activation.SILU);
        Mlp summed = new Mlp(
                null,
                linear(Chain.of(Sum.of(new Diagonal(vector(WIDTH)), Hadamard.of(WIDTH)), matrix(7, WIDTH, F16))),
                new Linear(matrix(WIDTH, 7, F16), vector(WIDTH)),
                Activation.GELU);
        List<Block> blocks = List.of(
                new Block(Residual.preNorm(norm(), rotated), Residual.preNorm(norm(), reordered)),
                new Block(null, Residual.preNorm(norm(), summed)),
                new Block(Residual.preNorm(norm(), factored), null));
        Form head = Chain.of(
                new Rotation(matrix(16, 16, F16).packed(), WIDTH), new Diagonal(vector(WIDTH)), new Matrix(tokens));
        return new Transformer("forms", new Embedding(tokens, 1, null, null, 0), blocks, norm(), linear(head), 64);
    }

    private static Linear linear(Form form) {
        return new Linear(form, null);
    }

    private Norm norm() {
        return Norm.rms(vector(WIDTH), 1e-5f);
    }

    private float[] vector(int length) {
        float[] vector = new float[length];
        for (int i = 0; i < length; i++) {
            vector[i] = (random.nextInt(64) + 33) / (random.nextBoolean() ? 64f : -64f);
        }
        return vector;
    }

    /**
     * Values that the encoding holds exactly, since each group has the one that makes its scale a power of two. 2:4
     * keeps two of every four and a bitmask one.
     */
    private Matrix matrix(int rows, int columns, Encoding encoding) {
        float[][] weights = new float[rows][columns];
        int kept = encoding instanceof TwoOfFour ? 2 : encoding instanceof Bitmask ? 1 : 4;
        for (float[] row : weights) {
            for (int run = 0; run < columns; run += 4) {
                int first = run % 32 == 0 ? 0 : random.nextInt(4);
                for (int i = 0; i < kept; i++) {
                    int column = run + (first + i) % 4;
                    if (column < columns) {
                        row[column] = (random.nextInt(7) + 1) / (random.nextBoolean() ? 32f : -32f);
                    }
                }
                row[run] = run % 32 != 0 ? row[run] : (encoding.dense() instanceof Float8Encoding ? -7 : -8) / 32f;
            }
        }
        Packed packed = Packed.fromValues(
                memory,
                new Packed.Shape(rows, columns, encoding),
                1,
                () -> (row, target) -> System.arraycopy(weights[row], 0, target, 0, columns));
        values.put(packed, weights);
        return new Matrix(packed);
    }

    @Override
    public void close() {
        memory.close();
    }
}
