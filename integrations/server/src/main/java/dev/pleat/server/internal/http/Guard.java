package dev.pleat.server.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.InetAddress;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HashSet;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Decides who may ask: by the name that they called the server, the site that sent them, and their key. */
public final class Guard {
    private static final Pattern LOOPBACK = Pattern.compile("localhost|127(\\.\\d{1,3}){3}|\\[(::1|0:0:0:0:0:0:0:1)]");
    private static final Pattern PORT = Pattern.compile(":\\d*$");
    private static final String BEARER = "Bearer ";

    private final boolean checksHost;
    private final Set<String> hosts;
    private final byte @Nullable [] keyDigest;

    /** @param host what the address was called when it was chosen */
    public Guard(InetAddress address, String host, Set<String> allowedHosts, @Nullable String key) {
        checksHost = address.isLoopbackAddress() || !allowedHosts.isEmpty();
        hosts = new HashSet<>(allowedHosts);
        hosts.add(host.toLowerCase(Locale.ROOT));
        keyDigest = key == null ? null : digest(key);
    }

    /** A page elsewhere can reach loopback by pointing its own name there, or by posting across sites. */
    void checkSource(Exchange exchange) {
        String authority = exchange.header("Host").orElse("localhost").toLowerCase(Locale.ROOT);
        String host = PORT.matcher(authority).replaceFirst("");
        if (checksHost && !hosts.contains(host) && !LOOPBACK.matcher(host).matches()) {
            throw new ApiError(
                    403,
                    "host_not_allowed",
                    "This server does not answer to the name " + host
                            + ". Call it localhost, or start it with --allow-host.");
        }
        exchange.header("Origin").ifPresent(origin -> {
            if (!origin.equalsIgnoreCase("http://" + authority) && !origin.equalsIgnoreCase("https://" + authority)) {
                throw new ApiError(403, "origin_not_allowed", "A page from " + origin + " may not use this server.");
            }
        });
    }

    /** Digests are compared, so that the time taken tells neither the key's bytes nor its length. */
    void checkKey(Exchange exchange) {
        if (keyDigest == null) {
            return;
        }
        String given = exchange.header("Authorization").orElse("");
        if (!given.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
            throw new ApiError(401, "missing_api_key", "This server needs its API key, as Authorization: Bearer KEY.");
        }
        if (!MessageDigest.isEqual(
                keyDigest, digest(given.substring(BEARER.length()).strip()))) {
            throw new ApiError(401, "invalid_api_key", "The API key is wrong.");
        }
    }

    private static byte[] digest(String key) {
        try {
            return MessageDigest.getInstance("SHA-256").digest(key.getBytes(UTF_8));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }
}
