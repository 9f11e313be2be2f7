package dev.pleat.server.internal.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.eclipse.jetty.http.HttpHeader;
import org.eclipse.jetty.io.Content;
import org.eclipse.jetty.io.EndPoint;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Response;
import org.eclipse.jetty.util.BufferUtil;
import org.jspecify.annotations.Nullable;

/** One request and its reply. One thread serves it, and any may cancel it. */
public final class Exchange {
    private final Request request;
    private final Response response;
    private final Traffic traffic;
    private final Body content;
    private byte[] body = new byte[0];
    private int bodyBytes;
    private boolean streaming;

    // The monitor guards these.
    private final List<Runnable> onCancel = new ArrayList<>();
    private boolean watched;
    private boolean pipelined;
    private volatile @Nullable ApiError cancellation;

    Exchange(Request request, Response response, Traffic traffic, Limits limits) {
        this.request = request;
        this.response = response;
        this.traffic = traffic;
        content = new Body(request, limits);
        // The time-out is for a client that keeps the server waiting, and not the other way round.
        request.addIdleTimeoutListener(_ -> false);
    }

    public String path() {
        return Objects.requireNonNullElse(request.getHttpURI().getDecodedPath(), "");
    }

    public byte[] body() {
        return body;
    }

    public double secondsSinceArrival() {
        return (System.nanoTime() - request.getHeadersNanoTime()) / 1e9;
    }

    /** Takes a place in the queue for each answer, or refuses the request. */
    public void reserve(long answers) {
        traffic.hold(this, answers);
    }

    /** The action must not wait for anything. */
    public synchronized void onCancel(Runnable action) {
        onCancel.add(action);
        if (cancellation != null) {
            action.run();
        }
    }

    /** Throws if the client has left or the server is stopping. */
    public void requireWanted() {
        ApiError reason = cancellation;
        if (reason != null) {
            throw reason;
        }
    }

    /** Sends part of a stream, and waits while the client is not reading. */
    public void stream(Payload part) {
        if (!streaming) {
            streaming = true;
            response.getHeaders().put(HttpHeader.CONTENT_TYPE, part.type()).put("X-Accel-Buffering", "no");
        }
        if (!write(part, false)) {
            throw ApiError.gone();
        }
    }

    Optional<String> header(String name) {
        return Optional.ofNullable(request.getHeaders().get(name));
    }

    /** Gives back its places and its body's room. */
    void release() {
        traffic.hold(this, 0);
        traffic.buffer(-bodyBytes);
        bodyBytes = 0;
        body = new byte[0];
    }

    void readBody() {
        body = content.read(count -> {
            traffic.buffer(count);
            bodyBytes += count;
        });
        synchronized (this) {
            watched = true;
        }
    }

    synchronized void cancel(ApiError reason) {
        if (cancellation == null) {
            cancellation = reason;
            onCancel.forEach(Runnable::run);
        }
    }

    /**
     * Jetty reads nothing between a request's body and the end of its reply, and so does not see the client leave. This
     * tries a read, which never waits. Should that take a byte of a pipelined request, the connection ends with this reply.
     */
    synchronized void checkClient() {
        if (watched) {
            try {
                int count = socket().fill(BufferUtil.allocate(1024));
                pipelined |= count > 0;
                if (count < 0) {
                    cancel(ApiError.gone());
                }
            } catch (IOException _) {
                cancel(ApiError.gone());
            }
        }
    }

    /** Returns whether the client got it. */
    boolean finish(int status, Payload last) {
        boolean closing;
        synchronized (this) {
            watched = false;
            closing = pipelined;
        }
        if (!streaming) {
            response.setStatus(status);
            response.getHeaders().put(HttpHeader.CONTENT_TYPE, last.type());
        }
        boolean sent = status != ApiError.GONE && write(last, true);
        if (closing || !sent) {
            socket().close();
        }
        return sent;
    }

    /** The error as a body or, once the status has been sent, as the stream's last event. */
    Payload refusal(ApiError error) {
        if (streaming) {
            return Payload.events(error.toJson().toString());
        }
        content.discard();
        if (error.status() == 429 || error.status() == 503) {
            response.getHeaders().put(HttpHeader.RETRY_AFTER, "1");
        } else if (error.status() == 401) {
            response.getHeaders().put(HttpHeader.WWW_AUTHENTICATE, "Bearer");
        }
        return Payload.json(error.toJson());
    }

    private boolean write(Payload payload, boolean last) {
        try {
            Content.Sink.write(response, last, ByteBuffer.wrap(payload.bytes()));
            return true;
        } catch (IOException _) {
            return false;
        }
    }

    private EndPoint socket() {
        return request.getConnectionMetaData().getConnection().getEndPoint();
    }
}
