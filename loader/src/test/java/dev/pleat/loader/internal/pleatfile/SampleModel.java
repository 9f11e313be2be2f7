package dev.pleat.loader.internal.pleatfile;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.BF16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F32;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset.MINIMUM;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset.NONE;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset.ZERO_POINT;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.oneLevel;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.ByteArrayInputStream;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/**
 * A tiny model that uses all that the first release can store. Its {@code main} wrote the fixture
 * {@code version-1.pleat}, which must never be written again: a later feature gets a model and a fixture of its own.
 */
final class SampleModel {
    static final String TOKENIZER = "{\"tokens\": [\"é\", \"漢\"]}";

    private static final int WIDTH = 24;
    private static final int VOCABULARY = 21;
    private static final List<Integer> CODEBOOK =
            List.of(-128, -90, -70, -50, -33, -20, -9, -2, 0, 3, 11, 24, 40, 61, 88, 127);

    private final Memory memory = Platform.current().openMemory();
    private final Random random = new Random(1);
    private final Map<Packed, float[][]> values = new HashMap<>();
    final StoredModel stored = new StoredModel(
            "sample", transformer(), text(), new Origin("owner/sample", "apache-2.0", "quantize(4)"), memory);

    public static void main(String[] arguments) {
        PleatFileWriter.write(new SampleModel().stored, Path.of(arguments[0]));
    }

    /** What a matrix stands for, worked out from its fields and not by decoding it. */
    float[][] values(Packed matrix) {
        return values.get(matrix);
    }

    private static TextParts text() {
        return new TextParts(
                new TokenizerFile(
                        "sample",
                        TokenizerFile.Format.TOKENIZER_JSON,
                        () -> new ByteArrayInputStream(TOKENIZER.getBytes(UTF_8))),
                "{{ \"quoted\" }}\n😀\\",
                Map.of("bos_token", "<s>", "eos_token", "</s>"),
                new int[] {2, 20},
                GenerationOptions.builder()
                        .maxTokens(9)
                        .temperature(0.7)
                        .topK(5)
                        .topP(0.9)
                        .minP(0.05)
                        .repetitionPenalty(1.1)
                        .seed(Long.MIN_VALUE + 1)
                        .stop("\n\n")
                        .templateVariable("options", Map.of("list", List.of(true, 1L, 2.5, "three")))
                        .build());
    }

    private Transformer transformer() {
        Packed tokens = matrix(VOCABULARY, 10, F16, Packed.Layout.STRIPS);
        Packed positions = matrix(19, WIDTH, BF16, Packed.Layout.ROWS);
        Rotary rotary = new Rotary(vector(2), 1.25f, vector(2), 8);
        Matrix basis = form(5, WIDTH, F32);
        Attention plain = new Attention(
                biased(form(12, WIDTH, symmetric(8, 32))),
                linear(form(8, WIDTH, symmetric(7, 16))),
                linear(form(8, WIDTH, oneLevel(3, 32, F16, MINIMUM))),
                linear(form(WIDTH, 12, oneLevel(4, 64, BF16, ZERO_POINT))),
                new Heads(4, 2, new int[] {1, 0, 1}, 0.5f, 6),
                Norm.rms(vector(4), 1e-6f),
                Norm.rms(vector(4), 1e-6f),
                rotary);
        Attention factored = new Attention(
                linear(Chain.of(basis, form(4, 5, symmetric(5, 32)))),
                linear(Chain.of(basis, Chain.of(form(3, 5, F16), form(4, 3, BF16)))),
                linear(form(4, WIDTH, new IntegerEncoding(4, 32, F16, 0, NONE, CODEBOOK))),
                linear(form(WIDTH, 4, oneLevel(2, 32, F32, MINIMUM))),
                Heads.grouped(4, 1, 1, 0.3f, 0),
                null,
                null,
                rotary);
        Mlp wide = new Mlp(
                linear(Chain.of(basis, form(290, 5, F16))),
                linear(form(290, WIDTH, symmetric(2, 32))),
                biased(form(WIDTH, 290, new IntegerEncoding(5, 32, F16, 6, MINIMUM, List.of()))),
                Activation.SILU);
        List<Block> blocks = List.of(
                new Block(Residual.preNorm(norm(), plain), Residual.preNorm(norm(), wide)),
                new Block(new Residual<>(null, factored, norm(), norm()), null),
                new Block(null, mlp(new IntegerEncoding(6, 16, F16, 8, NONE, List.of()), Activation.GELU)),
                new Block(null, null),
                new Block(null, mlp(symmetric(4, 32), Activation.GELU_TANH)),
                new Block(null, mlp(symmetric(3, 96), Activation.RELU)));
        return new Transformer(
                "sample",
                new Embedding(tokens, 1.5f, linear(form(WIDTH, 10, F32)), positions, 2),
                blocks,
                Norm.layer(vector(WIDTH), vector(WIDTH), 1e-5f),
                linear(Chain.of(form(10, WIDTH, F16), new Matrix(tokens))),
                17);
    }

    private Residual<Mlp> mlp(Encoding encoding, Activation activation) {
        return Residual.preNorm(
                norm(), new Mlp(null, linear(form(7, WIDTH, encoding)), linear(form(WIDTH, 7, encoding)), activation));
    }

    private Norm norm() {
        return Norm.rms(vector(WIDTH), 1e-5f);
    }

    private static Linear linear(Form form) {
        return new Linear(form, null);
    }

    private Linear biased(Form form) {
        return new Linear(form, vector(form.outputs()));
    }

    /** Values that every float type holds exactly. */
    private float[] vector(int length) {
        float[] vector = new float[length];
        for (int i = 0; i < length; i++) {
            vector[i] = (random.nextInt(255) - 127) / 128f;
        }
        return vector;
    }

    private Matrix form(int rows, int columns, Encoding encoding) {
        return new Matrix(matrix(rows, columns, encoding, Packed.Layout.STRIPS));
    }

    private Packed matrix(int rows, int columns, Encoding encoding, Packed.Layout layout) {
        float[][] expected = new float[rows][];
        Packed.Shape shape = new Packed.Shape(rows, columns, encoding, layout);
        Packed matrix = Packed.fromWords(memory, shape, 1, () -> (row, words) -> {
            expected[row] = vector(columns);
            if (encoding instanceof IntegerEncoding integers) {
                integers(integers, expected[row]).pack(words);
            } else {
                encoding.encode(expected[row], columns, words);
            }
        });
        values.put(matrix, expected);
        return matrix;
    }

    /** Random fields, and in {@code expected} the values that docs/format.md gives them. */
    private IntegerRow integers(IntegerEncoding encoding, float[] expected) {
        IntegerRow row = new IntegerRow(encoding, expected.length);
        int half = 1 << (encoding.bits() - 1);
        for (int from = 0, group = 0; from < expected.length; from += encoding.groupSize(), group++) {
            float scale = (random.nextInt(64) + 1) * 0x1p-10f;
            float minimum = -random.nextInt(64) * 0x1p-6f;
            int zero = encoding.offset() == ZERO_POINT ? random.nextInt(2 * half) : half;
            if (encoding.twoLevel()) {
                int levels = 1 << encoding.subScaleBits();
                int subScale = random.nextInt(levels);
                int subMinimum = random.nextInt(levels);
                row.factors(from / 256, F16.fromFloat(0x1p-12f), F16.fromFloat(0x1p-8f));
                row.scale(group, subScale);
                row.offset(group, subMinimum);
                scale = 0x1p-12f * (encoding.offset() == NONE ? subScale - levels / 2 : subScale);
                minimum = -0x1p-8f * subMinimum;
            } else {
                row.scale(group, encoding.scaleType().fromFloat(scale));
                row.offset(
                        group,
                        encoding.offset() == MINIMUM ? encoding.scaleType().fromFloat(minimum) : zero);
            }
            for (int k = from; k < Math.min(expected.length, from + encoding.groupSize()); k++) {
                int code = random.nextInt(2 * half);
                row.code(k, code);
                int level = encoding.codebook().isEmpty() ? code - zero : CODEBOOK.get(code);
                expected[k] = encoding.offset() == MINIMUM ? scale * code + minimum : scale * level;
            }
        }
        return row;
    }
}
