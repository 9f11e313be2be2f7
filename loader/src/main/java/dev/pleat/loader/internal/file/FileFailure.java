package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.channels.ClosedByInterruptException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;

/** Puts an I/O failure into words. The JDK's message is often just the path. */
public final class FileFailure {
    private FileFailure() {}

    public static PleatException reading(String file, IOException cause) {
        return new PleatException("Cannot read " + file + ": " + reason(cause) + ".", cause);
    }

    public static PleatException writing(String file, IOException cause) {
        return new PleatException(
                "Cannot write " + file + ": " + reason(cause)
                        + ". Nothing was changed; check the folder's permissions and free space.",
                cause);
    }

    private static String reason(IOException cause) {
        if (cause instanceof NoSuchFileException) {
            return "no such file or folder";
        }
        if (cause instanceof AccessDeniedException) {
            return "permission denied";
        }
        if (cause instanceof ClosedByInterruptException) {
            return "the thread was interrupted";
        }
        String reason = cause instanceof FileSystemException system ? system.getReason() : cause.getMessage();
        return reason == null ? cause.toString() : reason;
    }
}
