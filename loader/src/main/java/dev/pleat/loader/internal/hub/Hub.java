package dev.pleat.loader.internal.hub;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.DownloadListener;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Map;

/** Fetches models from the Hugging Face hub into the cache that huggingface_hub uses. Safe to share between threads. */
public final class Hub {
    private static final long FIRST_PAUSE_MILLIS = 500;

    private final Settings settings;
    private final DownloadListener listener;
    private final long firstPauseMillis;

    Hub(Map<String, String> environment, DownloadListener listener, long firstPauseMillis) {
        this.settings = new Settings(environment);
        this.listener = listener;
        this.firstPauseMillis = firstPauseMillis;
    }

    /** A client set up by HF_HOME, HF_TOKEN and huggingface_hub's other variables. It touches nothing until used. */
    public static Hub fromEnvironment(Map<String, String> environment, DownloadListener listener) {
        return new Hub(environment, listener, FIRST_PAUSE_MILLIS);
    }

    /**
     * Whether the text has the form {@code owner/name[@revision][:file]}. A relative path such as {@code models/a.gguf}
     * has it too, so look on the disk first.
     */
    public static boolean isReference(String text) {
        return Reference.matches(text);
    }

    /**
     * Downloads what the cache lacks, and returns the named file, the checkpoint's folder, or the repository's only
     * model file. A file's path is usually a link, whose target has no extension.
     */
    public Path fetch(String reference) {
        try {
            return new Fetch(Reference.parse(reference), settings, listener, firstPauseMillis).run();
        } catch (InvalidPathException e) {
            throw new PleatException(
                    reference + " cannot be cached, since this system cannot name the file " + e.getInput()
                            + ". If the name is not ASCII, use a UTF-8 locale.",
                    e);
        } catch (UncheckedIOException e) {
            throw cacheFailure(reference, e);
        } catch (IOException e) {
            throw Thread.currentThread().isInterrupted() ? Retries.interrupted(e) : cacheFailure(reference, e);
        }
    }

    private PleatException cacheFailure(String reference, Exception cause) {
        String reason = cause instanceof AccessDeniedException
                ? "no permission for " + cause.getMessage()
                : String.valueOf(cause.getMessage());
        return new PleatException(
                reference + " cannot be cached in " + settings.cache() + ": " + reason
                        + ".\nFree some space if the disk is full, or set HF_HOME to a folder that you can write to.",
                cause);
    }
}
