package dev.pleat.compress.internal.storage;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleSupplier;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.zip.CRC32;

/**
 * Results that outlast an interruption. Each method returns what an earlier attempt at the same run kept under the
 * name, or else does the work and keeps its result. A name is asked for once.
 */
public final class Journal {
    private static final TextParts NO_TEXT =
            new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());

    private final ResumeFolder folder;
    private final String prefix;

    Journal(ResumeFolder folder, String prefix) {
        this.folder = folder;
        this.prefix = prefix;
    }

    /** A journal whose names are apart from this one's. */
    public Journal part(String name) {
        return new Journal(folder, prefix + "-" + name);
    }

    /** Memory for a candidate that is soon thrown away. A large one spills to a file beside the output. */
    public Memory scratch() {
        return folder.scratch();
    }

    public double[] numbers(String name, Supplier<double[]> work) {
        return folder.recall(part(name).prefix, Journal::readNumbers, work, Journal::writeNumbers);
    }

    public double number(String name, DoubleSupplier work) {
        return numbers(name, () -> new double[] {work.getAsDouble()})[0];
    }

    /** For a symmetric matrix. It may be asked for again, so that the caller need not hold it. */
    public Matrix gram(String name, Supplier<Matrix> work) {
        return folder.recallAgain(part(name).prefix, GramFile::read, work, GramFile::write);
    }

    /** Whether the work of this name is done. */
    public boolean has(String name) {
        return folder.has(part(name).prefix);
    }

    public String text(String name, Supplier<String> work) {
        StringBuilder text = new StringBuilder();
        for (double unit :
                numbers(name, () -> work.get().chars().asDoubleStream().toArray())) {
            text.append((char) unit);
        }
        return text.toString();
    }

    public Block block(String name, int width, Supplier<Block> work) {
        return folder.recall(
                part(name).prefix,
                file -> folder.open(file).blocks().getFirst(),
                work,
                (block, file) -> write(block, memory -> Linear.of(zeros(memory, 1, width), null), file));
    }

    public Form form(String name, Supplier<Form> work) {
        return folder.recall(
                part(name).prefix,
                file -> folder.open(file).head().form(),
                work,
                (form, file) -> write(new Block(null, null), _ -> Linear.of(form), file));
    }

    /** Writes a .pleat file of the smallest model that has this block and this head. */
    private static void write(Block block, Function<Memory, Linear> headIn, Path file) {
        try (Memory memory = Platform.current().openMemory()) {
            Linear head = headIn.apply(memory);
            Linear widening = Linear.of(zeros(memory, head.inputs(), 1), null);
            Embedding embedding = new Embedding(zeros(memory, head.outputs(), 1), 1, widening, null, 0);
            Transformer model = new Transformer("part", embedding, List.of(block), null, head, 1);
            PleatFileWriter.write(new StoredModel("part", model, NO_TEXT, new Origin("part", null, ""), memory), file);
        }
    }

    private static Packed zeros(Memory memory, int rows, int columns) {
        return Packed.fromWords(memory, new Packed.Shape(rows, columns, FloatEncoding.F16), 1, () -> (_, _) -> {});
    }

    private static void writeNumbers(double[] numbers, Path file) {
        ByteBuffer bytes = ByteBuffer.allocate(Double.BYTES * (numbers.length + 1));
        bytes.asDoubleBuffer().put(numbers).put(checksum(bytes.array()));
        try (PendingFile pending = PendingFile.create(file)) {
            pending.commit(bytes);
        }
    }

    private static double[] readNumbers(Path file) {
        try {
            ByteBuffer bytes = ByteBuffer.wrap(Files.readAllBytes(file));
            int end = bytes.capacity() - Double.BYTES;
            if (end < 0 || bytes.getDouble(end) != checksum(bytes.array())) {
                throw new PleatException(file + " fails its checksum.");
            }
            double[] numbers = new double[end / Double.BYTES];
            bytes.asDoubleBuffer().get(numbers);
            return numbers;
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
    }

    /** Of all but the last number, which is where it is kept. */
    private static double checksum(byte[] bytes) {
        CRC32 checksum = new CRC32();
        checksum.update(bytes, 0, bytes.length - Double.BYTES);
        return (double) checksum.getValue();
    }
}
