package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;

/** A hub on loopback that holds one repository, with a second server as its file store. */
final class StandInHub implements AutoCloseable {
    static final String REPOSITORY = "owner/name";

    enum Style {
        /** Lists no sizes, and serves every file itself. */
        MIRROR,
        /** Lists sizes, and redirects large files to the store and small ones to a relative address. */
        REDIRECTING
    }

    record Seen(boolean atStore, String method, String path, String range, String authorization) {}

    private record Fault(String method, String pathEnd, AtomicInteger remaining, HttpHandler answer) {}

    final Map<String, byte[]> files = new ConcurrentHashMap<>();
    final List<Seen> requests = new CopyOnWriteArrayList<>();
    volatile String commit = "a".repeat(40);
    volatile Style style = Style.MIRROR;
    volatile boolean ignoresRange;

    private final List<Fault> faults = new CopyOnWriteArrayList<>();
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final HttpServer hub;
    private final HttpServer store;

    StandInHub() throws IOException {
        hub = start(false);
        store = start(true);
    }

    String endpoint() {
        return "http://127.0.0.1:" + hub.getAddress().getPort();
    }

    String storeAddress() {
        return "http://127.0.0.1:" + store.getAddress().getPort();
    }

    void put(String file, String text) {
        files.put(file, text.getBytes(UTF_8));
    }

    /** Gives another answer to the next few requests whose path ends so. */
    void answer(String method, String pathEnd, int times, HttpHandler answer) {
        faults.add(new Fault(method, pathEnd, new AtomicInteger(times), answer));
    }

    /** Drops the next few downloads of a file, each after some bytes. */
    void drop(String file, int times, int bytes) {
        answer("GET", file, times, exchange -> serve(exchange, files.get(file), bytes));
    }

    List<Seen> downloads(String file) {
        return requests.stream()
                .filter(seen -> seen.method().equals("GET") && seen.path().endsWith("/" + file))
                .toList();
    }

    String etag(String file) {
        byte[] contents = files.get(file);
        try {
            MessageDigest digest = MessageDigest.getInstance(isLarge(file) ? "SHA-256" : "SHA-1");
            if (!isLarge(file)) {
                digest.update(("blob " + contents.length + "\0").getBytes(UTF_8));
            }
            return HexFormat.of().formatHex(digest.digest(contents));
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError(e);
        }
    }

    /** A response with no body, and headers as pairs of name and value. */
    static HttpHandler status(int status, String... headers) {
        return exchange -> {
            for (int i = 0; i < headers.length; i += 2) {
                exchange.getResponseHeaders().set(headers[i], headers[i + 1]);
            }
            exchange.sendResponseHeaders(status, -1);
        };
    }

    static HttpHandler body(String type, byte[] contents) {
        return exchange -> {
            exchange.getResponseHeaders().set("Content-Type", type);
            exchange.sendResponseHeaders(200, contents.length);
            exchange.getResponseBody().write(contents);
        };
    }

    void serve(HttpExchange exchange, byte[] contents, int mostBytes) throws IOException {
        Headers headers = exchange.getResponseHeaders();
        if (exchange.getRequestMethod().equals("HEAD")) {
            status(200, "Content-Length", String.valueOf(contents.length)).handle(exchange);
            return;
        }
        String range = ignoresRange ? null : exchange.getRequestHeaders().getFirst("Range");
        int start = range == null ? 0 : Integer.parseInt(range.replaceAll("\\D", ""));
        if (range != null) {
            headers.set("Content-Range", "bytes " + start + "-" + (contents.length - 1) + "/" + contents.length);
        }
        exchange.sendResponseHeaders(range == null ? 200 : 206, contents.length - start);
        exchange.getResponseBody().write(contents, start, Math.min(mostBytes, contents.length - start));
        exchange.getResponseBody().flush();
        if (mostBytes < contents.length - start) {
            throw new IOException("The server closes the connection of a handler that throws");
        }
    }

    @Override
    public void close() {
        hub.stop(0);
        store.stop(0);
        threads.shutdownNow();
    }

    private HttpServer start(boolean isStore) throws IOException {
        HttpServer server =
                HttpServer.create(new InetSocketAddress(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), 0), 0);
        server.setExecutor(threads);
        server.createContext("/", exchange -> {
            Headers headers = exchange.getRequestHeaders();
            Seen seen = new Seen(
                    isStore,
                    exchange.getRequestMethod(),
                    exchange.getRequestURI().getPath(),
                    headers.getFirst("Range"),
                    headers.getFirst("Authorization"));
            requests.add(seen);
            handlerFor(seen).handle(exchange);
            exchange.close();
        });
        server.start();
        return server;
    }

    private HttpHandler handlerFor(Seen seen) {
        for (Fault fault : faults) {
            if (fault.method().equals(seen.method())
                    && seen.path().endsWith(fault.pathEnd())
                    && fault.remaining().getAndDecrement() > 0) {
                return fault.answer();
            }
        }
        if (seen.path().startsWith("/api/models/" + REPOSITORY + "/revision/")) {
            return body("application/json", listing());
        }
        String resolve = "/" + REPOSITORY + "/resolve/" + commit + "/";
        boolean redirected = seen.path().startsWith("/stored/");
        String file = seen.path().replace(redirected ? "/stored/" : resolve, "");
        if (!files.containsKey(file)) {
            return status(404);
        }
        return exchange -> {
            Headers headers = exchange.getResponseHeaders();
            String etag = '"' + etag(file) + '"';
            if (!redirected) {
                headers.set("X-Repo-Commit", commit);
            }
            if (redirected || style == Style.MIRROR) {
                headers.set("ETag", redirected ? '"' + "f".repeat(64) + '"' : "W/" + etag);
                serve(exchange, files.get(file), Integer.MAX_VALUE);
                return;
            }
            String stored = exchange.getRequestURI().getRawPath().replace(resolve, "/stored/") + "?signature=a%2Fb";
            headers.set("X-Linked-Etag", etag);
            if (isLarge(file)) {
                headers.set("X-Linked-Size", String.valueOf(files.get(file).length));
                status(302, "Location", storeAddress() + stored).handle(exchange);
            } else {
                status(307, "Location", stored).handle(exchange);
            }
        };
    }

    private byte[] listing() {
        List<?> siblings = files.entrySet().stream()
                .map(file -> style == Style.MIRROR
                        ? Map.of("rfilename", file.getKey())
                        : Map.of("rfilename", file.getKey(), "size", file.getValue().length))
                .toList();
        return new Gson()
                .toJson(Map.of(
                        "id", REPOSITORY, "tags", List.of("text-generation"), "sha", commit, "siblings", siblings))
                .getBytes(UTF_8);
    }

    private static boolean isLarge(String file) {
        return file.matches(".*\\.(safetensors|gguf|pleat|bin)");
    }
}
