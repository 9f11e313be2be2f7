package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.loader.internal.hub.Transport.Request;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Locale;

/** The three things asked of the hub about a repository, and what its refusals mean. */
final class RemoteRepository {
    // The hub allows 100,000 files in a repository, at about 300 bytes of listing each.
    private static final int LARGEST_LISTING = 32_000_000;

    private final Reference reference;
    private final Settings settings;
    private final Transport transport;

    RemoteRepository(Reference reference, Settings settings) {
        this.reference = reference;
        this.settings = settings;
        this.transport = new Transport(settings.endpoint(), settings.token());
    }

    Listing list() {
        String path =
                "/api/models/" + reference.repository() + "/revision/" + encode(reference.revision()) + "?blobs=true";
        Request request = new Request("GET", path, 0, settings.metadataTimeoutMillis(), reference.title());
        try (Response response = transport.send(request, redirect -> false)) {
            requireSuccess(response, request);
            String answered = response.address().getHost() + " answered the request for " + reference.title();
            byte[] document = readListing(response, answered);
            Listing listing;
            try {
                listing = Listing.fromHub(document);
            } catch (IOException e) {
                boolean page = response.isWebPage()
                        || new String(document, UTF_8).trim().startsWith("<");
                throw HubFailure.strange(
                        answered + (page ? " with an HTML page in place of JSON" : " with a malformed listing"));
            }
            if (!Names.isCommit(listing.commit())) {
                throw HubFailure.strange(answered + " with a listing that has no valid commit");
            }
            return listing;
        }
    }

    /** Asks for a file's hash and size. A redirect's X-Linked headers outrank those of the store it points to. */
    Blob describe(String commit, String file) {
        Request request = fileRequest("HEAD", commit, file, 0, settings.metadataTimeoutMillis());
        Linked linked = new Linked();
        try (Response response = transport.send(request, linked::take)) {
            if (!response.isRedirect()) {
                requireSuccess(response, request);
            }
            linked.take(response);
            String etag =
                    (linked.etag.isEmpty() ? response.header("ETag") : linked.etag).replaceAll("^(W/)?\"|\"$", "");
            long size = linked.size >= 0 ? linked.size : response.length("Content-Length");
            String answered = response.address().getHost() + " answered the request for " + request.subject();
            if (!Names.isEtag(etag) || size < 0) {
                throw HubFailure.strange(answered
                        + (response.isWebPage() ? " with an HTML page" : " without the hash and size to verify it by"));
            }
            if (!linked.commit.isEmpty() && !linked.commit.equals(commit)) {
                throw HubFailure.strange(answered + " from another commit than " + commit);
            }
            return new Blob(etag, size);
        }
    }

    /** Asks for a file from an offset on. The status may be 200 (all of it) or 416 (no such range) besides 206. */
    Response open(String commit, String file, long offset) {
        Request request = fileRequest("GET", commit, file, offset, settings.downloadTimeoutMillis());
        Response response = transport.send(request, redirect -> false);
        if (offset == 0 || response.status() != 416) {
            requireSuccess(response, request);
        }
        return response;
    }

    String subject(String file) {
        return reference.title() + ":" + file;
    }

    private Request fileRequest(String method, String commit, String file, long offset, int timeoutMillis) {
        String path = "/" + reference.repository() + "/resolve/" + commit + "/"
                + encode(file).replace("%2F", "/");
        return new Request(method, path, offset, timeoutMillis, subject(file));
    }

    private static byte[] readListing(Response response, String answered) {
        ByteArrayOutputStream document = new ByteArrayOutputStream();
        byte[] buffer = new byte[8192];
        for (int count = response.read(buffer); count >= 0; count = response.read(buffer)) {
            document.write(buffer, 0, count);
            if (document.size() > LARGEST_LISTING) {
                throw HubFailure.strange(answered + " with a listing of more than 32 MB");
            }
        }
        if (document.size() < response.length("Content-Length")) {
            throw response.dropped(null);
        }
        return document.toByteArray();
    }

    private void requireSuccess(Response response, Request request) {
        if (response.status() != 200 && response.status() != 206) {
            try (response) {
                throw refusal(response, request.subject());
            }
        }
    }

    private HubFailure refusal(Response response, String subject) {
        int status = response.status();
        String host = response.address().getHost();
        String code = response.header("X-Error-Code");
        String http = " (HTTP " + status + ")";
        if (status >= 500 || status == 408 || status == 429 || status < 0) {
            return HubFailure.temporary(host + " is busy or failing" + http + " and did not give " + subject, null);
        }
        if (!transport.isHub(response.address()) || (status != 401 && status != 403 && status != 404)) {
            return HubFailure.strange(host + " refused " + subject + http);
        }
        if (code.equals("GatedRepo")) {
            return HubFailure.lasting(
                    reference.repository() + " is a gated model" + http,
                    "Accept its terms at " + settings.endpoint() + "/" + reference.repository()
                            + " and set HF_TOKEN to a token of that account.");
        }
        if (code.equals("RevisionNotFound")) {
            return HubFailure.lasting(
                    reference.repository() + " has no revision '" + reference.revision() + "'" + http,
                    "Name a branch, a tag or a commit.");
        }
        if (status == 401 && transport.hasToken()) {
            return HubFailure.lasting(
                    host + " did not accept the token for " + subject + http,
                    "Check the name, and set HF_TOKEN to a current token that may read it.");
        }
        if (status == 403) {
            return HubFailure.lasting(
                    host + " refused access to " + subject + http,
                    "Set HF_TOKEN to a token that may read it; a mirror may not carry this model.");
        }
        // The hub answers 401 to a stranger whether a repository is private or absent.
        return HubFailure.lasting(
                subject + " was not found on " + host + http, "Check the name, and if it is private set HF_TOKEN.");
    }

    private static String encode(String name) {
        StringBuilder encoded = new StringBuilder();
        for (byte value : name.getBytes(UTF_8)) {
            if (value > 0 && (Character.isLetterOrDigit(value) || "-._~".indexOf(value) >= 0)) {
                encoded.append((char) value);
            } else {
                encoded.append(String.format(Locale.ROOT, "%%%02X", value & 0xFF));
            }
        }
        return encoded.toString();
    }

    /** What the hub said of a file along a chain of redirects. The first word on each point counts. */
    private static final class Linked {
        private String etag = "";
        private String commit = "";
        private long size = -1;

        /** Returns whether there is no need to go further. */
        boolean take(Response response) {
            etag = etag.isEmpty() ? response.header("X-Linked-Etag") : etag;
            commit = commit.isEmpty() ? response.header("X-Repo-Commit") : commit;
            size = size < 0 ? response.length("X-Linked-Size") : size;
            return !etag.isEmpty() && size >= 0;
        }
    }
}
