package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.UUID;
import java.util.logging.Level;
import java.util.logging.Logger;

/**
 * A file that takes its name only once it is whole. Until then it has a temporary name in the same folder, and is
 * deleted if it is closed or the JVM exits. Creating one before long work shows at once whether it can be written.
 */
public final class PendingFile implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(PendingFile.class.getName());

    private final Path target;
    private final Path temporary;
    private final FileChannel channel;
    private final Thread onExit = new Thread(this::delete, "pleat-pending-file");

    private PendingFile(Path target, Path temporary) throws IOException {
        this.target = target;
        this.temporary = temporary;
        // Files.createTempFile would leave the result readable by its owner alone.
        channel = FileChannel.open(temporary, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
    }

    public static PendingFile create(Path target) {
        Path folder = target.toAbsolutePath().getParent();
        if (folder == null || (Files.exists(target) && !Files.isRegularFile(target))) {
            throw new PleatException("Cannot write " + target + ": it is a folder or a device. Name a file.");
        }
        if (!Files.isDirectory(folder)) {
            throw new PleatException(
                    "Cannot write " + target + ": there is no folder " + folder + ". Create it first.");
        }
        PendingFile file;
        try {
            file = new PendingFile(target, folder.resolve(".pleat-" + UUID.randomUUID() + ".partial"));
        } catch (IOException e) {
            throw FileFailure.writing(target.toString(), e);
        }
        try {
            Runtime.getRuntime().addShutdownHook(file.onExit);
        } catch (IllegalStateException exiting) {
            LOG.log(Level.FINE, "Writing while the JVM exits", exiting);
        }
        return file;
    }

    public Path target() {
        return target;
    }

    public FileChannel channel() {
        return channel;
    }

    /** Flushes the file to the disk and gives it its name, in place of any file that had it. */
    public void commit() throws IOException {
        channel.force(true);
        channel.close();
        Files.move(temporary, target, StandardCopyOption.ATOMIC_MOVE);
    }

    /** Writes all of the file, and commits it. */
    public void commit(ByteBuffer content) {
        try {
            while (content.hasRemaining()) {
                channel.write(content);
            }
            commit();
        } catch (IOException e) {
            throw FileFailure.writing(target.toString(), e);
        }
    }

    @Override
    public void close() {
        try {
            channel.close();
            Runtime.getRuntime().removeShutdownHook(onExit);
        } catch (IOException | IllegalStateException e) {
            LOG.log(Level.FINE, "Closing an abandoned file, or closing while the JVM exits", e);
        }
        delete();
    }

    private void delete() {
        try {
            Files.deleteIfExists(temporary);
        } catch (IOException e) {
            LOG.warning("Cannot delete the unfinished file " + temporary + ": " + e);
        }
    }
}
