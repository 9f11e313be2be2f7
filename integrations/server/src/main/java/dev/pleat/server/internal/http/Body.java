package dev.pleat.server.internal.http;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;
import java.util.concurrent.TimeoutException;
import java.util.function.IntConsumer;
import java.util.function.ObjIntConsumer;
import org.eclipse.jetty.http.HttpHeader;
import org.eclipse.jetty.io.Content;
import org.eclipse.jetty.server.Request;

/** Reads a request's body within the limits of size and time. */
final class Body {
    /** A client that is still sending would see a reset in place of its refusal, so this much is read and dropped. */
    private static final long MOST_DISCARDED = 64_000_000;

    private final Request request;
    private final Limits limits;
    private final InputStream input;
    private final long deadline;
    private boolean begun;
    private boolean ended;

    Body(Request request, Limits limits) {
        this.request = request;
        this.limits = limits;
        input = Content.Source.asInputStream(request);
        deadline = System.nanoTime() + limits.clientTimeout().toNanos();
    }

    /** @param keeping hears the size of each piece before it is kept, and may refuse the request */
    byte[] read(IntConsumer keeping) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try {
            if (request.getLength() > limits.bodyBytes()
                    || !copy(limits.bodyBytes(), (piece, count) -> {
                        keeping.accept(count);
                        bytes.write(piece, 0, count);
                    })) {
                throw new ApiError(
                        413,
                        "body_too_large",
                        String.format(
                                Locale.ROOT,
                                "The body is larger than this server's limit of %,d bytes.",
                                limits.bodyBytes()));
            }
            return bytes.toByteArray();
        } catch (IOException e) {
            ended = true;
            throw e.getCause() instanceof TimeoutException
                    ? new ApiError(408, "body_timeout", "The body did not arrive in time.")
                    : new ApiError(400, "body_incomplete", "The body was cut short, or its chunks are malformed.");
        }
    }

    void discard() {
        boolean sending = begun || !request.getHeaders().contains(HttpHeader.EXPECT, "100-continue");
        if (!ended && sending && request.getLength() <= MOST_DISCARDED) {
            try {
                copy(MOST_DISCARDED, (_, _) -> {});
            } catch (IOException _) {
                ended = true; // the refusal is sent all the same
            }
        }
    }

    /** Says whether the body ended within so many bytes. */
    private boolean copy(long most, ObjIntConsumer<byte[]> sink) throws IOException {
        begun = true;
        byte[] piece = new byte[8192];
        for (long total = 0; ; ) {
            int count = input.read(piece);
            if (count < 0) {
                ended = true;
                return true;
            }
            if (System.nanoTime() - deadline > 0) {
                throw new IOException(new TimeoutException());
            }
            total += count;
            if (total > most) {
                return false;
            }
            sink.accept(piece, count);
        }
    }
}
