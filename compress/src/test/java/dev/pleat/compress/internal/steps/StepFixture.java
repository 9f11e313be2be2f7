package dev.pleat.compress.internal.steps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import dev.pleat.compress.Compression;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Runs recipes from file to file, on the loader's tiny checkpoints and on models made here. */
public abstract class StepFixture {
    protected static final Path CHECKPOINTS = Path.of("../loader/src/test/resources/models");
    protected static final int WIDTH = 192;
    static final int INNER = 320;
    protected static final int VOCABULARY = 48;

    /** As in the loader's tests: logits are of unit size, and the cache's 16 bits move them by some thousandths. */
    protected static final double TOLERANCE = 0.01;

    private static final ReadOptions AS_STORED = new ReadOptions(2, 0, true);
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    @TempDir
    protected Path folder;

    protected final Memory memory = Platform.current().openMemory();
    protected final Random random = new Random(1);
    protected final List<String> warnings = new ArrayList<>();
    private final List<StoredModel> opened = new ArrayList<>();
    private int files;

    private final Handler listener = new Handler() {
        @Override
        public void publish(LogRecord entry) {
            warnings.add(entry.getMessage());
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
    };

    @BeforeEach
    void listen() {
        LOG.addHandler(listener);
        LOG.setUseParentHandlers(false);
    }

    @AfterEach
    void release() {
        LOG.removeHandler(listener);
        LOG.setUseParentHandlers(true);
        opened.forEach(StoredModel::close);
        memory.close();
    }

    protected Transformer checkpoint(String name) {
        return keep(ModelSource.read(
                CHECKPOINTS.resolve(name).toString(),
                AS_STORED,
                LoadOptions.defaults().downloadListener()));
    }

    Transformer compress(String checkpoint, String recipe) {
        return compress(CHECKPOINTS.resolve(checkpoint), recipe);
    }

    Transformer compress(Transformer model, String recipe) {
        Path source = folder.resolve(files++ + ".pleat");
        TextParts text = new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());
        PleatFileWriter.write(new StoredModel("test", model, text, new Origin("test", "mit", ""), memory), source);
        return compress(source, recipe);
    }

    private Transformer compress(Path source, String recipe) {
        Path output = folder.resolve(files++ + ".pleat");
        Compression.of(source.toString(), recipe)
                .calibrationTokens(1024)
                .threads(2)
                .writeTo(output);
        return keep(PleatFileReader.read(output, AS_STORED));
    }

    private Transformer keep(StoredModel model) {
        opened.add(model);
        return model.transformer();
    }

    protected Packed matrix(int rows, int columns, Encoding encoding) {
        return Packed.fromValues(memory, new Packed.Shape(rows, columns, encoding), 1, () -> (_, values) -> {
            for (int k = 0; k < columns; k++) {
                values[k] = (float) (random.nextGaussian() / Math.sqrt(columns));
            }
        });
    }

    float[] vector(int length, double mean) {
        float[] values = new float[length];
        for (int i = 0; i < length; i++) {
            values[i] = (float) random.nextGaussian(mean, 0.3);
        }
        return values;
    }

    /** Two blocks with biases and a tied table, whose widths are not powers of two. */
    protected Transformer model(Encoding encoding, boolean centred) {
        BiFunction<Integer, Integer, Linear> linear =
                (rows, columns) -> Linear.of(matrix(rows, columns, encoding), vector(rows, 0));
        Supplier<Norm> norm = () -> new Norm(vector(WIDTH, 1), centred ? vector(WIDTH, 0) : null, 1e-5f, centred);
        Supplier<Block> block = () -> new Block(
                Residual.preNorm(
                        norm.get(),
                        new Attention(
                                linear.apply(WIDTH, WIDTH),
                                linear.apply(96, WIDTH),
                                linear.apply(96, WIDTH),
                                linear.apply(WIDTH, WIDTH),
                                Heads.grouped(48, 4, 2, 0.1f, 0),
                                null,
                                null,
                                null)),
                Residual.preNorm(
                        norm.get(),
                        new Mlp(
                                linear.apply(INNER, WIDTH),
                                linear.apply(INNER, WIDTH),
                                linear.apply(WIDTH, INNER),
                                Activation.SILU)));
        Packed tokens = matrix(VOCABULARY, WIDTH, encoding);
        return new Transformer(
                "test",
                new Embedding(tokens, 3, null, null, 0),
                List.of(block.get(), block.get()),
                norm.get(),
                Linear.of(tokens, null),
                64);
    }

    /** The same values in dense F32 matrices. What was shared stays shared. */
    Transformer inFloat32(Transformer model) {
        Map<Packed, Packed> copies = new HashMap<>();
        for (Packed matrix : model.matrices()) {
            Packed.Shape shape = new Packed.Shape(
                    matrix.rows(),
                    matrix.columns(),
                    FloatEncoding.F32,
                    matrix.shape().layout());
            copies.put(matrix, Packed.fromValues(memory, shape, 1, matrix::reader));
        }
        UnaryOperator<Packed> copy = matrix -> Objects.requireNonNull(copies.get(matrix));
        return model.withEmbedding(model.embedding()
                        .withTokens(copy.apply(model.embedding().tokens())))
                .mapLinears((_, linear) -> linear.withForm(linear.form().map(copy)));
    }

    static Form form(Transformer model, String name) {
        return Objects.requireNonNull(model.linears().get(name)).form();
    }

    /** The last matrix of a linear map, row after row. */
    static float[] weights(Transformer model, String name) {
        Packed matrix = form(model, name).matrices().getLast();
        float[] all = new float[matrix.rows() * matrix.columns()];
        float[] values = new float[matrix.depth()];
        for (int row = 0; row < matrix.rows(); row++) {
            matrix.reader().read(row, values);
            System.arraycopy(values, 0, all, row * matrix.columns(), matrix.columns());
        }
        return all;
    }

    /** The logits of the last 12 of the tokens that the references were computed for. */
    protected static float[] logits(Transformer model) {
        int[] tokens;
        try {
            tokens = JsonParser.parseString(Files.readString(CHECKPOINTS.resolve("cases.json"), UTF_8))
                    .getAsJsonObject()
                    .getAsJsonArray("tokens")
                    .asList()
                    .stream()
                    .mapToInt(token -> token.getAsInt())
                    .toArray();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        float[][] rows = new float[12][VOCABULARY];
        try (Engine engine = new Engine(model, Devices.open(Backend.AUTO, 1), tokens.length);
                Sequence sequence = engine.newSequence()) {
            engine.forward(new Batch().add(sequence, tokens, 0, tokens.length, Batch.Phase.PROMPT, rows));
        }
        float[] all = new float[rows.length * VOCABULARY];
        for (int row = 0; row < rows.length; row++) {
            System.arraycopy(rows[row], 0, all, row * VOCABULARY, VOCABULARY);
        }
        return all;
    }

    static float[] reference(Path logits, String name) {
        try (SafetensorsFile file = SafetensorsFile.open(logits)) {
            return file.tensor(name).floats();
        }
    }

    protected static double largestDifference(float[] actual, float[] expected) {
        assertThat(actual).hasSameSizeAs(expected);
        return IntStream.range(0, expected.length)
                .mapToDouble(i -> Math.abs(actual[i] - expected[i]))
                .max()
                .orElseThrow();
    }
}
