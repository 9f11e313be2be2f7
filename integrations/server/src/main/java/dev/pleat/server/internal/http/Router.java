package dev.pleat.server.internal.http;

import dev.pleat.kernels.PleatException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Objects;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.eclipse.jetty.http.HttpHeader;
import org.eclipse.jetty.http.HttpStatus;
import org.eclipse.jetty.io.EofException;
import org.eclipse.jetty.server.Handler;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Response;
import org.eclipse.jetty.server.handler.ErrorHandler;
import org.eclipse.jetty.util.Callback;
import org.jspecify.annotations.Nullable;

/** Takes each request through the guard and the queue to its endpoint, and turns whatever goes wrong into an error reply. */
public final class Router extends Handler.Abstract {
    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final String POLICY = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
            + "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
            + "require-trusted-types-for 'script'; trusted-types map";

    /** Hears of every request's end. */
    public interface Observer {
        void finished(String route, int status, double seconds);
    }

    private final Map<String, Route> routes;
    private final Guard guard;
    private final Traffic traffic;
    private final Limits limits;
    private final Observer observer;

    /** @param routes by path, where one that ends in a star takes every path that begins so */
    public Router(Map<String, Route> routes, Guard guard, Traffic traffic, Limits limits, Observer observer) {
        this.routes = routes;
        this.guard = guard;
        this.traffic = traffic;
        this.limits = limits;
        this.observer = observer;
    }

    @Override
    public boolean handle(Request request, Response response, Callback callback) {
        response.getHeaders()
                .put("Content-Security-Policy", POLICY)
                .put("X-Content-Type-Options", "nosniff")
                .put(HttpHeader.CACHE_CONTROL, "no-store");
        Exchange exchange = new Exchange(request, response, traffic, limits);
        String pattern = match(exchange.path());
        try {
            int status = HttpStatus.OK_200;
            Payload last;
            try {
                last = serve(exchange, routes.get(pattern), request.getMethod(), response);
            } catch (RuntimeException | Error failure) {
                ApiError error = explain(failure);
                status = error.status();
                last = exchange.refusal(error);
            }
            // A client may send its next request the moment that it has this reply.
            exchange.release();
            observer.finished(pattern, status, exchange.secondsSinceArrival());
            if (exchange.finish(status, last)) {
                callback.succeeded();
            } else {
                callback.failed(new Request.Handler.AbortException(new EofException("The client left")));
            }
        } finally {
            exchange.release();
            traffic.leave(exchange);
        }
        return true;
    }

    /** Answers what Jetty refuses before it has a request to route, such as a malformed header. */
    static boolean refuse(Request request, Response response, Callback callback) {
        int status = response.getStatus();
        Object reason = Objects.requireNonNullElse(
                request.getAttribute(ErrorHandler.ERROR_MESSAGE), HttpStatus.getMessage(status));
        Payload body =
                Payload.json(new ApiError(status, "bad_http", "The request cannot be read: " + reason + ".").toJson());
        response.getHeaders().put(HttpHeader.CONTENT_TYPE, body.type());
        response.write(true, ByteBuffer.wrap(body.bytes()), callback);
        return true;
    }

    private String match(String path) {
        if (routes.containsKey(path)) {
            return path;
        }
        return routes.keySet().stream()
                .filter(pattern -> pattern.endsWith("*") && path.regionMatches(0, pattern, 0, pattern.length() - 1))
                .findFirst()
                .orElse("other");
    }

    private Payload serve(Exchange exchange, @Nullable Route route, String method, Response response) {
        guard.checkSource(exchange);
        if (route == null) {
            String advice = exchange.path().startsWith("/v1/")
                    ? "For a chat, use /v1/chat/completions."
                    : "A client's base URL should end in /v1.";
            throw new ApiError(404, "unknown_url", "There is nothing at " + exchange.path() + ". " + advice);
        }
        if (!route.open()) {
            guard.checkKey(exchange);
        }
        if (!route.method().equals(method.equals("HEAD") ? "GET" : method)) {
            response.getHeaders().put(HttpHeader.ALLOW, route.isPost() ? "POST" : "GET, HEAD");
            throw new ApiError(
                    405, "method_not_allowed", exchange.path() + " takes " + route.method() + ", not " + method + ".");
        }
        if (route.isPost()) {
            traffic.enter(exchange);
            exchange.readBody();
            exchange.reserve(1);
        } else if (route.open()) {
            traffic.requireOpen(); // health tells a balancer to send no more, while metrics can still be read
        }
        return route.endpoint().apply(exchange);
    }

    private static ApiError explain(Throwable failure) {
        if (failure instanceof ApiError error) {
            return error;
        }
        LOG.log(Level.WARNING, "A request failed: " + failure, failure);
        String message = failure instanceof PleatException ? failure.getMessage() : null;
        return new ApiError(
                500,
                "internal_error",
                Objects.requireNonNullElse(message, "The server has a fault. Its log says more."));
    }
}
