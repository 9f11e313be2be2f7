package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.logging.Level;
import java.util.logging.Logger;

/**
 * A folder whose files appear only once all are whole. Until then they lie in a hidden folder, which is deleted if this
 * is closed or the JVM exits. It never replaces a file.
 */
public final class PendingFolder implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(PendingFolder.class.getName());

    private final Path target;
    private final Path temporary;
    private final List<Path> files = new ArrayList<>();
    private final Thread onExit = new Thread(this::delete, "pleat-pending-folder");

    private PendingFolder(Path target, Path temporary) {
        this.target = target;
        this.temporary = temporary;
    }

    /** Reserves a folder that is absent or empty, which shows at once whether it can be written. */
    public static PendingFolder create(Path target) {
        try {
            boolean exists = Files.exists(target, LinkOption.NOFOLLOW_LINKS);
            if (exists && !(Files.isDirectory(target) && entries(target).isEmpty())) {
                throw new PleatException(
                        target
                                + " exists and is not an empty folder, so it is left alone. Remove it, or choose another output.");
            }
            // An empty folder stays where it is, since it may be a mount point or a shell's current folder.
            Path place = exists ? target : target.toAbsolutePath().getParent();
            if (place == null || !Files.isDirectory(place)) {
                throw new PleatException(
                        "Cannot write " + target + ": there is no folder " + place + ". Create it first.");
            }
            PendingFolder folder = new PendingFolder(
                    target, Files.createDirectory(place.resolve(".pleat-" + UUID.randomUUID() + ".partial")));
            try {
                Runtime.getRuntime().addShutdownHook(folder.onExit);
            } catch (IllegalStateException exiting) {
                LOG.log(Level.FINE, "Writing while the JVM exits", exiting);
            }
            return folder;
        } catch (IOException e) {
            throw FileFailure.writing(target.toString(), e);
        }
    }

    public Path target() {
        return target;
    }

    /** Where to write a file. The one that makes the folder a model must be asked for last. */
    public Path file(String name) {
        Path file = temporary.resolve(name);
        files.add(file);
        return file;
    }

    public void commit() throws IOException {
        for (Path file : files) {
            try (FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE)) {
                channel.force(true);
            }
        }
        if (!temporary.startsWith(target)) {
            Files.move(temporary, target, StandardCopyOption.ATOMIC_MOVE);
            return;
        }
        for (Path file : files) {
            Files.move(file, target.resolve(temporary.relativize(file)));
        }
    }

    @Override
    public void close() {
        try {
            Runtime.getRuntime().removeShutdownHook(onExit);
        } catch (IllegalStateException exiting) {
            LOG.log(Level.FINE, "Closing while the JVM exits", exiting);
        }
        delete();
    }

    private void delete() {
        try {
            if (Files.exists(temporary)) {
                for (Path file : entries(temporary)) {
                    Files.deleteIfExists(file);
                }
                Files.deleteIfExists(temporary);
            }
        } catch (IOException e) {
            LOG.warning("Cannot delete the unfinished folder " + temporary + ": " + e);
        }
    }

    private static List<Path> entries(Path folder) throws IOException {
        List<Path> entries = new ArrayList<>();
        try (DirectoryStream<Path> listing = Files.newDirectoryStream(folder)) {
            listing.forEach(entries::add);
        }
        return entries;
    }
}
