package dev.pleat.loader.internal.hub;

import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Sends requests and follows their redirects. The only class that uses the token, which goes to the hub alone. */
final class Transport {
    private static final int MOST_REDIRECTS = 10;

    private final URI hub;
    private final @Nullable String token;

    /** A request for the bytes of {@code subject} from {@code offset} on. */
    record Request(String method, String path, long offset, int timeoutMillis, String subject) {}

    Transport(URI hub, @Nullable String token) {
        this.hub = hub;
        this.token = token;
    }

    static boolean isWebAddress(URI address) {
        return address.getHost() != null
                && address.getPort() <= 65_535
                && (isSecure(address) || "http".equalsIgnoreCase(address.getScheme()));
    }

    boolean hasToken() {
        return token != null;
    }

    /** Whether the address has the hub's scheme, host and port. */
    boolean isHub(URI address) {
        return isSecure(address) == isSecure(hub)
                && hub.getHost().equalsIgnoreCase(address.getHost())
                && port(address) == port(hub);
    }

    /** Returns the first response that is not a redirect, or the first redirect that is {@code enough}. */
    Response send(Request request, Predicate<Response> enough) {
        URI address = URI.create(hub + request.path());
        for (int redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
            Response response = open(request, address);
            if (!response.isRedirect() || enough.test(response)) {
                return response;
            }
            String location = response.header("Location");
            response.close();
            address = follow(address, location, request.subject());
        }
        throw HubFailure.strange(
                "The request for " + request.subject() + " was redirected more than " + MOST_REDIRECTS + " times");
    }

    // No message shows the location: a signed address is as good as a token.
    static URI follow(URI from, String location, String subject) {
        String redirected = from.getHost() + " redirected the request for " + subject;
        URI to;
        try {
            to = from.resolve(new URI(location.replace(" ", "%20")));
        } catch (URISyntaxException e) {
            throw HubFailure.strange(redirected + " to a malformed address");
        }
        if (location.isEmpty() || !isWebAddress(to)) {
            throw HubFailure.strange(redirected + " to something that is not an http or https address");
        }
        if (isSecure(from) && !isSecure(to)) {
            throw HubFailure.strange(redirected + " from https to http");
        }
        return to;
    }

    private Response open(Request request, URI address) {
        HttpURLConnection connection = null;
        try {
            connection = (HttpURLConnection) address.toURL().openConnection();
            connection.setInstanceFollowRedirects(false);
            connection.setUseCaches(false);
            connection.setConnectTimeout(request.timeoutMillis());
            connection.setReadTimeout(request.timeoutMillis());
            connection.setRequestMethod(request.method());
            connection.setRequestProperty("User-Agent", "pleat");
            connection.setRequestProperty("Accept", "*/*");
            // Android asks for gzip unless told otherwise, and then lengths and ranges are not the file's.
            connection.setRequestProperty("Accept-Encoding", "identity");
            if (request.offset() > 0) {
                connection.setRequestProperty("Range", "bytes=" + request.offset() + "-");
            }
            if (token != null && isHub(address)) {
                connection.setRequestProperty("Authorization", "Bearer " + token);
            }
            return new Response(connection, address, connection.getResponseCode(), request.subject());
        } catch (IOException e) {
            if (connection != null) {
                connection.disconnect();
            }
            throw unreachable(address.getHost() + " cannot be reached for " + request.subject(), e);
        }
    }

    private static HubFailure unreachable(String problem, IOException cause) {
        if (cause.getCause() instanceof CertificateException) {
            return HubFailure.lasting(
                    problem + ": Java does not trust its certificate",
                    "Behind a proxy or mirror, name a trust store that has it with -Djavax.net.ssl.trustStore.");
        }
        String reason = cause instanceof UnknownHostException
                ? "the host name is unknown"
                : cause instanceof SocketTimeoutException ? "it did not answer in time" : cause.getMessage();
        return HubFailure.temporary(reason == null ? problem : problem + ": " + reason, cause);
    }

    private static boolean isSecure(URI address) {
        return "https".equalsIgnoreCase(address.getScheme());
    }

    private static int port(URI address) {
        return address.getPort() >= 0 ? address.getPort() : isSecure(address) ? 443 : 80;
    }
}
