package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.Gson;
import dev.pleat.loader.internal.hub.StandInHub.Seen;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the hub refuses the client, and what the client refuses the hub. */
class HubRefusalTest extends HubFixture {
    @ParameterizedTest
    @CsvSource({
        "401, RepoNotFound,     '',  if it is private set HF_TOKEN",
        "401, '',               old, did not accept the token",
        "403, '',               '',  refused access to owner/name",
        "404, RepoNotFound,     any, owner/name was not found",
        "404, RevisionNotFound, '',  has no revision 'main'",
    })
    void refusalIsExplainedAndNotRetried(int status, String code, String token, String explanation) {
        environment.put("HF_TOKEN", token);
        server.answer("GET", LISTING, 100, StandInHub.status(status, "X-Error-Code", code));

        assertRefused(MODEL).hasMessageContainingAll("HTTP " + status, explanation);
        assertThat(server.requests).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {401, 403})
    void gatedModelPointsToItsTerms(int status) {
        server.answer("HEAD", "", 100, StandInHub.status(status, "X-Error-Code", "GatedRepo"));
        assertRefused(MODEL).hasMessageContainingAll("gated", server.endpoint() + "/owner/name", "HF_TOKEN");
    }

    @Test
    void hubThatHangsUpIsNamed() {
        server.answer("GET", LISTING, 100, exchange -> {
            throw new IOException("hang up");
        });
        assertRefused(MODEL).hasMessageContaining("127.0.0.1 cannot be reached for owner/name");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "<!doctype html><p>Sign in | an HTML page in place of JSON",
                "{\"siblings\": 3}         | a malformed listing",
                "[]                        | a malformed listing",
                "{\"sha\": \"../../x\"}    | no valid commit",
            })
    void answerThatIsNoListingIsNamed(String answer, String explanation) {
        server.answer("GET", LISTING, 1, StandInHub.body("text/plain", answer.getBytes(UTF_8)));
        assertRefused(MODEL).hasMessageContainingAll(explanation, "HF_ENDPOINT");
        assertThat(home).isEmptyDirectory();
    }

    @Test
    void tokenGoesToTheHubAndNotToItsStore() throws IOException {
        server.style = StandInHub.Style.REDIRECTING;
        Files.writeString(home.resolve("token"), "secret\r\n");

        fetch(MODEL);

        assertThat(server.requests)
                .filteredOn(Seen::atStore)
                .extracting(Seen::authorization)
                .containsOnlyNulls();
        assertThat(server.requests)
                .filteredOn(seen -> !seen.atStore())
                .extracting(Seen::authorization)
                .containsOnly("Bearer secret");
    }

    @ParameterizedTest
    @CsvSource({
        "https://HUB.invalid:443/a,          true",
        "http://hub.invalid:443/a,           false",
        "https://hub.invalid:8443/a,         false",
        "https://store.hub.invalid/a,        false",
        "https://hub.invalid@else.invalid/a, false",
    })
    void onlyTheSameSchemeHostAndPortIsTheHub(URI address, boolean isHub) {
        assertThat(new Transport(URI.create("https://hub.invalid"), null).isHub(address))
                .isEqualTo(isHub);
    }

    @ParameterizedTest
    @ValueSource(strings = {"http://hub.invalid/a", "file:/a", "", "https://[", "https://hub.invalid:99999/a"})
    void redirectFromHttpsLeadsOnlyToHttps(String location) {
        assertThatThrownBy(() -> Transport.follow(URI.create("https://hub.invalid/a"), location, MODEL))
                .isInstanceOf(HubFailure.class)
                .hasMessageContaining("redirected");
    }

    @Test
    void renamedRepositoryIsFollowed() {
        String file = "/resolve/" + server.commit + "/config.json";
        server.answer(
                "GET", "/old/name" + LISTING, 1, StandInHub.status(307, "Location", "../../../" + MODEL + LISTING));
        server.answer("HEAD", "/old/name" + file, 1, StandInHub.status(307, "Location", "/" + MODEL + file));
        server.answer("GET", "/old/name" + file, 1, StandInHub.status(307, "Location", "/" + MODEL + file));

        assertThat(fetch("old/name:config.json")).hasContent("hello\n");
    }

    @Test
    void redirectLoopEnds() {
        server.answer("GET", LISTING, 100, StandInHub.status(302, "Location", "main"));
        assertRefused(MODEL).hasMessageContaining("redirected more than 10 times");
    }

    @ParameterizedTest
    @ValueSource(strings = {"../../../../x.gguf", "a/../../x.gguf", "..\\x.gguf", "C:x.gguf", "HOME/x.gguf"})
    void listedNameCannotLeaveTheSnapshot(String name) {
        server.files.clear();
        server.put(name.replace("HOME", home.toString()), "weights");

        assertRefused(MODEL).hasMessageContaining("outside the model's folder");
        assertThat(home).isEmptyDirectory();
    }

    @Test
    void shardCannotLeaveTheSnapshot() {
        String name = "../../../../x.safetensors";
        server.files.remove(WEIGHTS);
        server.put(name, "weights");
        server.put("model.safetensors.index.json", new Gson().toJson(Map.of("weight_map", Map.of("a", name))));

        assertRefused(MODEL).hasMessageContaining("outside the model's folder");
        assertThat(home.resolve("x.safetensors")).doesNotExist();
    }

    @Test
    void etagCannotLeaveTheCache() {
        server.answer("HEAD", "", 1, StandInHub.status(200, "ETag", "../../../x", "Content-Length", "6"));
        assertRefused(MODEL).hasMessageContaining("without the hash and size");
        assertThat(home).isEmptyDirectory();
    }

    @Test
    void fileFromAnotherCommitIsRefused() {
        String etag = server.etag("config.json");
        server.answer(
                "HEAD",
                "",
                1,
                StandInHub.status(200, "ETag", etag, "Content-Length", "6", "X-Repo-Commit", "b".repeat(40)));
        assertRefused(MODEL).hasMessageContaining("another commit");
    }
}
