package dev.pleat.server.internal.http;

import java.util.function.Function;

/**
 * One path's method, and what answers it.
 *
 * @param open whether it is served without the API key
 */
public record Route(String method, boolean open, Function<Exchange, Payload> endpoint) {
    public static Route get(Function<Exchange, Payload> endpoint) {
        return new Route("GET", false, endpoint);
    }

    public static Route open(Function<Exchange, Payload> endpoint) {
        return new Route("GET", true, endpoint);
    }

    /** A request with a body, which takes a place in the queue. */
    public static Route post(Function<Exchange, Payload> endpoint) {
        return new Route("POST", false, endpoint);
    }

    boolean isPost() {
        return method.equals("POST");
    }
}
