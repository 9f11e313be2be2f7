package dev.pleat.compress.internal.storage;

import dev.pleat.compress.internal.Progress;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.logging.Logger;
import java.util.stream.Stream;

/**
 * The folder beside an output in which a run keeps what it has finished. Each file appears whole or not at all, and its
 * name starts with a digest of all that decides the run, so no other run takes it for its own.
 */
public final class ResumeFolder implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final long SCRATCH_BYTES_IN_RAM = 512 << 20;
    private static final String BEST = "best.pleat";
    private static final String OUR_NAMES = "[0-9a-f]{32}-.*|best\\.pleat|\\.pleat-.*\\.partial";

    private final Path folder;
    private final String run;
    private final Set<String> asked = ConcurrentHashMap.newKeySet();
    private final List<StoredModel> opened = new ArrayList<>();

    /** Clears away what a different run left. The folder is not made until something is kept. */
    public ResumeFolder(Path output, String run) {
        folder = output.resolveSibling(output.getFileName() + ".resume");
        this.run = run;
        boolean ours = list().anyMatch(name -> name.startsWith(run));
        delete(name -> !name.startsWith(run) && !(ours && name.equals(BEST)));
        if (Files.isDirectory(folder)) {
            LOG.info("Resuming from " + folder + ".");
        }
    }

    private Stream<String> list() {
        return Stream.of(Objects.requireNonNullElse(folder.toFile().list(), new String[0]));
    }

    public Journal journal() {
        return new Journal(this, "");
    }

    Memory scratch() {
        return new SpillingMemory(folder, SCRATCH_BYTES_IN_RAM);
    }

    /** Reads an entry, or makes and writes it if it is absent or damaged. */
    <T> T recall(String name, Function<Path, T> reader, Supplier<T> maker, BiConsumer<T, Path> writer) {
        if (!asked.add(name)) {
            throw new IllegalStateException("The journal already has " + name + ". Use a context of another name.");
        }
        return recallAgain(name, reader, maker, writer);
    }

    boolean has(String name) {
        return Files.exists(folder.resolve(run + name));
    }

    /** As {@link #recall}, as often as is wanted. */
    <T> T recallAgain(String name, Function<Path, T> reader, Supplier<T> maker, BiConsumer<T, Path> writer) {
        Path file = folder.resolve(run + name);
        if (Files.exists(file)) {
            try {
                return reader.apply(file);
            } catch (PleatException damage) {
                Progress.stopIfInterrupted();
                LOG.warning(file + " is damaged, so its work is done again.");
            }
        }
        T made = maker.get();
        writer.accept(made, created().resolve(run + name));
        return made;
    }

    /** Where a search keeps its best model so far. */
    public Path best() {
        return created().resolve(BEST);
    }

    private Path created() {
        try {
            return Files.createDirectories(folder);
        } catch (IOException e) {
            throw FileFailure.writing(folder.toString(), e);
        }
    }

    synchronized Transformer open(Path file) {
        opened.add(PleatFileReader.read(file, new ReadOptions(1, Quantization.KEEP, true)));
        return opened.getLast().transformer();
    }

    /** For when the output has been written. */
    public void discard() {
        discard(false);
    }

    /** The same, leaving if so asked the work that another run could use. */
    public void discard(boolean keepingWork) {
        close();
        delete(name -> !keepingWork || !name.startsWith(run));
    }

    @Override
    public String toString() {
        return folder.toString();
    }

    private void delete(Predicate<String> unwanted) {
        if (!Files.isDirectory(folder)) {
            return;
        }
        try {
            boolean empty = true;
            try (DirectoryStream<Path> files = Files.newDirectoryStream(folder)) {
                for (Path file : files) {
                    String name = file.getFileName().toString();
                    empty &= name.matches(OUR_NAMES) && unwanted.test(name) && Files.deleteIfExists(file);
                }
            }
            if (empty) {
                Files.delete(folder);
            }
        } catch (IOException e) {
            LOG.warning("Cannot clear " + folder + ": " + e);
        }
    }

    @Override
    public void close() {
        opened.forEach(StoredModel::close);
    }
}
