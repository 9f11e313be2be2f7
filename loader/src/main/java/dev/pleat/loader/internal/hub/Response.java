package dev.pleat.loader.internal.hub;

import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import org.jspecify.annotations.Nullable;

/** One HTTP response. Its failures are {@link HubFailure}s, so an {@code IOException} always means the disk. */
final class Response implements AutoCloseable {
    private final HttpURLConnection connection;
    private final URI address;
    private final int status;
    private final String subject;
    private boolean finished;

    Response(HttpURLConnection connection, URI address, int status, String subject) {
        this.connection = connection;
        this.address = address;
        this.status = status;
        this.subject = subject;
        this.finished = connection.getRequestMethod().equals("HEAD");
    }

    URI address() {
        return address;
    }

    int status() {
        return status;
    }

    boolean isRedirect() {
        return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
    }

    boolean isWebPage() {
        return header("Content-Type").startsWith("text/html");
    }

    /** The header's value, or the empty string. */
    String header(String name) {
        String value = connection.getHeaderField(name);
        return value == null ? "" : value.trim();
    }

    /** The header as a count of bytes, or -1. */
    long length(String name) {
        String value = header(name);
        return value.matches("[0-9]{1,18}") ? Long.parseLong(value) : -1;
    }

    /** Reads more of the body, and returns the number of bytes or -1 at its end. */
    int read(byte[] buffer) {
        try {
            int count = connection.getInputStream().read(buffer);
            finished = count < 0;
            return count;
        } catch (IOException e) {
            throw dropped(e);
        }
    }

    HubFailure dropped(@Nullable IOException cause) {
        return HubFailure.temporary(
                "The connection to " + address.getHost() + " dropped while fetching " + subject, cause);
    }

    /** Keeps the connection for the next request only if nothing is left to read on it. */
    @Override
    public void close() {
        if (!finished || status >= 400) {
            connection.disconnect();
            return;
        }
        try {
            InputStream body = connection.getInputStream();
            body.close();
        } catch (IOException e) {
            connection.disconnect();
        }
    }
}
