package dev.pleat.loader.internal.hub;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.DownloadListener;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.Locale;

/** Brings one file's bytes into a partial file, from wherever that file ends, and verifies them. */
final class Download {
    // A connection that got this much further than any before it has earned a fresh set of attempts.
    private static final long HEADWAY_BYTES = 1 << 20;

    private final RemoteRepository remote;
    private final String commit;
    private final String file;
    private final Blob blob;
    private final DownloadListener listener;
    private MessageDigest digest;
    private long position;

    Download(RemoteRepository remote, String commit, String file, Blob blob, DownloadListener listener) {
        this.remote = remote;
        this.commit = commit;
        this.file = file;
        this.blob = blob;
        this.listener = listener;
        this.digest = blob.newDigest();
    }

    /** On return {@code partial} holds the verified file. Bytes that are known to be bad are never left in it. */
    void into(Path partial, Retries retries) throws IOException {
        boolean verified;
        try (FileChannel out = FileChannel.open(partial, CREATE, WRITE)) {
            if (out.size() > blob.size()) {
                restart(out);
            }
            position = out.size();
            requireSpace(partial.toFile());
            digest = blob.digestOf(partial);
            boolean resumed = position > 0;
            verified = complete(out, retries);
            if (!verified && resumed) {
                // The fault may lie in what an earlier run left, as after a power cut.
                restart(out);
                verified = complete(out, retries);
            }
            out.force(true);
        }
        if (!verified) {
            Files.delete(partial);
            throw HubFailure.lasting(
                    remote.subject(file) + " arrived damaged: it does not match the hub's size and hash",
                    "It was discarded. Try again, and if this repeats check HF_ENDPOINT and any proxy.");
        }
        listener.progress(file, blob.size(), blob.size());
    }

    private boolean complete(FileChannel out, Retries retries) throws IOException {
        long furthest = position;
        while (position < blob.size()) {
            try {
                receive(out);
            } catch (HubFailure failure) {
                if (position >= furthest + HEADWAY_BYTES) {
                    furthest = position;
                    retries.forgetFailures();
                }
                retries.pauseOrThrow(failure);
            }
        }
        return position == blob.size() && blob.matches(digest);
    }

    private void receive(FileChannel out) throws IOException {
        report();
        try (Response response = remote.open(commit, file, position)) {
            boolean whole = response.status() == 200;
            if (!whole && !response.header("Content-Range").startsWith("bytes " + position + "-")) {
                restart(out);
                throw HubFailure.temporary("The hub sent the wrong part of " + remote.subject(file), null);
            }
            if (whole) {
                requireAnnouncedSize(response);
                restart(out);
            }
            byte[] buffer = new byte[1 << 16];
            for (int count = response.read(buffer); count >= 0; count = response.read(buffer)) {
                digest.update(buffer, 0, count);
                ByteBuffer bytes = ByteBuffer.wrap(buffer, 0, count);
                while (bytes.hasRemaining()) {
                    position += out.write(bytes, position);
                }
                if (position > blob.size()) {
                    return;
                }
                report();
            }
            if (position < blob.size()) {
                throw response.dropped(null);
            }
        }
    }

    // The call with bytes == totalBytes comes once, after verification.
    private void report() {
        if (position < blob.size()) {
            listener.progress(file, position, blob.size());
        }
    }

    private void restart(FileChannel out) throws IOException {
        out.truncate(0);
        position = 0;
        digest = blob.newDigest();
    }

    private void requireAnnouncedSize(Response response) {
        long length = response.length("Content-Length");
        if (length >= 0 && length != blob.size()) {
            throw HubFailure.strange(String.format(
                    Locale.ROOT,
                    "%s sent %s%,d bytes in place of the %,d of %s",
                    response.address().getHost(),
                    response.isWebPage() ? "an HTML page of " : "",
                    length,
                    blob.size(),
                    remote.subject(file)));
        }
    }

    private void requireSpace(File partial) {
        long needed = blob.size() - position;
        long free = partial.getUsableSpace();
        // A file system that keeps no count reports a total of zero.
        if (needed > free && partial.getTotalSpace() > 0) {
            throw new PleatException(String.format(
                    Locale.ROOT,
                    "The disk is too full for %s: it needs %,.1f MB more and %s has %,.1f MB free. "
                            + "Free some space, or set HF_HOME to a folder on a larger disk.",
                    remote.subject(file),
                    needed / 1e6,
                    partial.getParent(),
                    free / 1e6));
        }
    }
}
