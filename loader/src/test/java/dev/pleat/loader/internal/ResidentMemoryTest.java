package dev.pleat.loader.internal;

import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.factored.FactoredWriter;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.management.JMException;
import javax.management.ObjectName;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** No form keeps a dense copy. A child JVM runs each, and accounts for its heap and for what it allocates outside. */
class ResidentMemoryTest {
    private static final int WIDTH = 2048;

    /** Buffers and plans. A dense copy would take 2 MB even at 4 bits. */
    private static final long WORKING_BYTES = 1_000_000;

    private final Memory memory = Platform.current().openMemory();

    @TempDir
    Path folder;

    @AfterEach
    void free() {
        memory.close();
    }

    @Test
    void memoryFollowsTheCompressedSize() throws IOException, InterruptedException {
        Form lowRank = Chain.of(matrix(200, WIDTH, symmetric(8, 32)), matrix(WIDTH, 200, symmetric(8, 32)));
        Form sparse = matrix(WIDTH, WIDTH, new Bitmask(symmetric(8, 32)));
        Form twoOfFour = matrix(WIDTH, WIDTH, new TwoOfFour(symmetric(4, 32)));
        Form rotation = new Rotation(matrix(64, 64, FloatEncoding.F16).packed(), WIDTH);
        Form fp8 = matrix(WIDTH, WIDTH, Float8Encoding.of(128, FloatEncoding.F32));
        List<String> paths = new ArrayList<>();
        for (Form form : List.of(
                lowRank, sparse, twoOfFour, Sum.of(sparse, lowRank), Chain.of(Hadamard.of(WIDTH), rotation, fp8))) {
            Path file = folder.resolve(paths.size() + ".pleat");
            assertThat(PleatFileWriter.write(model(form), file))
                    .isLessThan(model(form).transformer().weightBytes() + 10_000);
            paths.add(file.toString());
        }
        StoredModel floats = model(matrix(WIDTH, WIDTH, new Bitmask(FloatEncoding.F16)));
        try (PendingFolder checkpoint = PendingFolder.create(folder.resolve("checkpoint"))) {
            FactoredWriter.write(floats, checkpoint);
        }
        paths.add(folder.resolve("checkpoint").toString());

        List<Long> held = measure(paths);
        assertThat(held.subList(0, 5)).as("beside the mapped file").allMatch(bytes -> bytes < WORKING_BYTES);
        long packed = floats.transformer().weightBytes();
        assertThat(packed).isLessThan(WIDTH * WIDTH);
        assertThat(held.get(5))
                .as("a checkpoint that is twice as large or more")
                .isBetween(packed, packed + WORKING_BYTES);
    }

    private static List<Long> measure(List<String> paths) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--add-modules=jdk.incubator.vector",
                "-XX:NativeMemoryTracking=summary",
                "-XX:+UseSerialGC",
                "-XX:MarkSweepAlwaysCompactCount=1",
                "-cp",
                System.getProperty("java.class.path"),
                Child.class.getName()));
        command.addAll(paths);
        Process child = new ProcessBuilder(command).redirectErrorStream(true).start();
        String output = new String(child.getInputStream().readAllBytes(), UTF_8);
        assertThat(child.waitFor()).as(output).isZero();
        return output.lines()
                .filter(line -> line.matches("-?\\d+"))
                .map(Long::valueOf)
                .toList();
    }

    private StoredModel model(Form form) {
        Packed tokens = matrix(16, WIDTH, FloatEncoding.F16).packed();
        Mlp mlp = new Mlp(null, new Linear(form, null), new Linear(Hadamard.of(WIDTH), null), Activation.RELU);
        List<Block> blocks = List.of(new Block(null, new Residual<>(null, mlp, null, null)));
        return FormsModel.stored(
                new Transformer(
                        "one form", new Embedding(tokens, 1, null, null, 0), blocks, null, Linear.of(tokens, null), 8),
                memory);
    }

    /** Three values of every four are zero. */
    private Matrix matrix(int rows, int columns, Encoding encoding) {
        return new Matrix(Packed.fromValues(
                memory, new Packed.Shape(rows, columns, encoding), 2, () -> (row, values) -> {
                    for (int column = 0; column < columns; column++) {
                        values[column] = (row + column) % 4 == 0 ? 0.01f : 0;
                    }
                }));
    }

    /** Prints the bytes that each model holds once it has run, mapped files apart. */
    static final class Child {
        private static final Pattern OUTSIDE_HEAP = Pattern.compile("Other \\(reserved=\\d+KB, committed=(\\d+)KB");

        private Child() {}

        public static void main(String[] paths) throws JMException {
            held(Path.of(paths[0])); // loads the classes
            for (String path : paths) {
                System.out.println(held(Path.of(path)));
            }
        }

        private static long held(Path path) throws JMException {
            long before = used();
            try (OpenModel model = OpenModel.open(
                            read -> ModelSource.read(path, read),
                            LoadOptions.builder().threads(1).build());
                    Sequence sequence = model.engine().newSequence()) {
                for (Batch.Phase phase : Batch.Phase.values()) {
                    model.engine().forward(new Batch().add(sequence, new int[] {1}, 0, 1, phase, new float[16]));
                }
                return used() - before;
            }
        }

        private static long used() throws JMException {
            Object summary = ManagementFactory.getPlatformMBeanServer()
                    .invoke(
                            new ObjectName("com.sun.management:type=DiagnosticCommand"),
                            "vmNativeMemory",
                            new Object[] {new String[] {"summary"}},
                            new String[] {String[].class.getName()});
            Matcher outside = OUTSIDE_HEAP.matcher(summary.toString());
            System.gc();
            long heap = ManagementFactory.getMemoryPoolMXBeans().stream()
                    .filter(pool -> pool.getCollectionUsage() != null)
                    .mapToLong(pool -> pool.getCollectionUsage().getUsed())
                    .sum();
            return heap + (outside.find() ? 1024 * Long.parseLong(outside.group(1)) : 0);
        }
    }
}
