package dev.pleat.server.internal.http;

import dev.pleat.kernels.PleatException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.eclipse.jetty.http.UriCompliance;
import org.eclipse.jetty.server.HttpConfiguration;
import org.eclipse.jetty.server.HttpConnectionFactory;
import org.eclipse.jetty.server.NetworkConnectionLimit;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.ServerConnector;
import org.eclipse.jetty.util.thread.QueuedThreadPool;

/**
 * Jetty, from start to stop. Each request has a platform thread: whoever reads an answer may be driving the model's pass,
 * and a virtual thread would keep its carrier from all others meanwhile.
 */
public final class Listener {
    /** Room for connections that are idle, sending, or being refused. More wait to be accepted. */
    private static final int SPARE_CONNECTIONS = 1_000;

    /** The system's own grows to megabytes, which the model would fill for a client that is not reading. */
    private static final int SEND_BUFFER_BYTES = 64 * 1024;

    private static final int WATCH_MILLIS = 100;
    private static final Duration LAST_WORDS = Duration.ofSeconds(2);

    private final Server jetty;
    private final Traffic traffic;
    private final Limits limits;
    private final URI uri;
    private final Thread watcher;

    public Listener(InetSocketAddress address, Router router, Traffic traffic, Limits limits) {
        this.traffic = traffic;
        this.limits = limits;
        int connections = limits.capacity() + SPARE_CONNECTIONS;
        QueuedThreadPool threads = new QueuedThreadPool(connections + 16, 4);
        threads.setName("pleat-http");
        jetty = new Server(threads);
        HttpConfiguration http = new HttpConfiguration();
        http.setSendServerVersion(false);
        // Clients escape the slash in a model's name. No path here names a file.
        http.setUriCompliance(UriCompliance.DEFAULT.with("models", UriCompliance.Violation.AMBIGUOUS_PATH_SEPARATOR));
        ServerConnector connector = new ServerConnector(jetty, 1, 1, new HttpConnectionFactory(http));
        String host = address.getAddress().getHostAddress();
        connector.setHost(host);
        connector.setPort(address.getPort());
        connector.setAcceptQueueSize(SPARE_CONNECTIONS);
        connector.setAcceptedSendBufferSize(SEND_BUFFER_BYTES);
        connector.setIdleTimeout(limits.clientTimeout().toMillis());
        jetty.addConnector(connector);
        jetty.addBean(new NetworkConnectionLimit(connections, jetty));
        jetty.setHandler(router);
        jetty.setErrorHandler(Router::refuse);
        try {
            jetty.start();
        } catch (Exception e) {
            stop();
            String reason = Objects.requireNonNullElse(e.getCause(), e).getMessage();
            throw new PleatException(
                    "Cannot listen on port " + address.getPort() + " of " + host + ": " + reason
                            + ". Choose another port or host.",
                    e);
        }
        String literal = host.contains(":") ? "[" + host + "]" : host;
        uri = URI.create("http://" + literal + ":" + connector.getLocalPort());
        watcher = Thread.ofPlatform().name("pleat-http-watcher").daemon().start(() -> watch(traffic));
    }

    public static InetAddress resolve(String host) {
        try {
            return InetAddress.getByName(host);
        } catch (UnknownHostException e) {
            throw new PleatException(
                    "Cannot listen on " + host + ": there is no such host. Give an address of this machine.", e);
        }
    }

    public URI uri() {
        return uri;
    }

    public void join() throws InterruptedException {
        jetty.join();
    }

    public synchronized void close() {
        boolean interrupted = Thread.interrupted();
        for (Duration patience : List.of(limits.drainTime(), LAST_WORDS)) {
            try {
                traffic.drain(patience);
            } catch (InterruptedException _) {
                interrupted = true;
            }
            traffic.exchanges().forEach(exchange -> exchange.cancel(ApiError.shuttingDown()));
        }
        watcher.interrupt();
        stop();
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private void stop() {
        try {
            jetty.stop();
        } catch (Exception e) {
            throw new PleatException("The server did not stop cleanly: " + e, e);
        }
    }

    private static void watch(Traffic traffic) {
        try {
            while (true) {
                Thread.sleep(WATCH_MILLIS);
                traffic.exchanges().forEach(Exchange::checkClient);
            }
        } catch (InterruptedException _) {
            Thread.currentThread().interrupt();
        }
    }
}
