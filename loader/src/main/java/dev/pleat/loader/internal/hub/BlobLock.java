package dev.pleat.loader.internal.hub;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.logging.Logger;

/** Lets one thread of one process at a time work on a blob. The system releases the lock of a process that dies. */
final class BlobLock {
    private static final Logger LOG = Logger.getLogger(BlobLock.class.getName());
    private static final long POLL_MILLIS = 50;
    private static final int POLLS_BEFORE_NOTICE = 40;

    // A file lock belongs to the whole process and ends when any channel to the file closes, so threads take turns
    // here before they open it.
    private static final Set<Path> OPEN = Collections.newSetFromMap(new ConcurrentHashMap<>());

    interface Work {
        void run() throws IOException;
    }

    private BlobLock() {}

    static void holding(Path lockFile, String subject, Work work) throws IOException {
        Path file = RepositoryCache.createParent(lockFile).toRealPath().resolve(lockFile.getFileName());
        // Polling, because a blocking lock reports false deadlocks between processes that have several threads.
        for (int polls = 0; !attempt(file, work); polls++) {
            if (polls == POLLS_BEFORE_NOTICE) {
                LOG.info("Waiting for another download of " + subject + " to finish.");
            }
            Retries.sleep(POLL_MILLIS);
        }
    }

    private static boolean attempt(Path file, Work work) throws IOException {
        if (!OPEN.add(file)) {
            return false;
        }
        try (FileChannel channel = FileChannel.open(file, CREATE, WRITE)) {
            if (channel.tryLock() == null) {
                return false;
            }
            work.run();
            return true;
        } finally {
            OPEN.remove(file);
        }
    }
}
