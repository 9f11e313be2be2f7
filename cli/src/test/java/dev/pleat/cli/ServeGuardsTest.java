package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.Wire.CHAT;
import static dev.pleat.cli.Wire.COMPLETIONS;
import static dev.pleat.cli.Wire.HELLO;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.cli.Wire.Reply;
import java.io.IOException;
import java.net.Socket;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What keeps a server up, and its callers apart. */
class ServeGuardsTest extends CommandFixture {
    /** A quarter of a million tokens, one at a time, of which nothing is sent before the last. */
    private static final byte[] ENDLESS = """
            {"prompt": ["a", "b", "c", "d", "e", "f", "g", "h"], "n": 128, "max_tokens": 250, "ignore_eos": true}""".getBytes(UTF_8);

    @Test
    void theKeyGuardsAllButHealthAndThePagesOwnFiles() throws IOException {
        try (Served served = new Served(model, "--api-key=sesame")) {
            Wire wire = served.wire;
            for (String path : List.of("/v1/models", "/v1/models/a%20model", "/metrics", "/map")) {
                wire.get(path).refused(401, "missing_api_key");
                assertThat(wire.get(path, "Authorization: Bearer sesame").status())
                        .as(path)
                        .isEqualTo(200);
            }
            for (String path : List.of(CHAT, COMPLETIONS, "/v1/embeddings", "/v1/rerank")) {
                wire.post(path, HELLO, "Authorization: Basic sesame").refused(401, "missing_api_key");
                wire.post(path, HELLO, "Authorization: Bearer sesam").refused(401, "invalid_api_key");
            }
            assertThat(wire.get("/map").head()).contains("WWW-Authenticate: Bearer");
            for (String path : List.of("/health", "/", "/chat.js", "/chat.css")) {
                assertThat(wire.get(path).status()).as(path).isEqualTo(200);
            }
        }
    }

    @Test
    void itListensOnLoopbackAndRefusesOtherNamesAndSites() throws IOException {
        try (Served served = new Served(model, "--allow-host=Models.example")) {
            Wire wire = served.wire;
            assertThat(wire.uri().getHost()).isEqualTo("127.0.0.1");
            for (String host : List.of("localhost:1", "127.0.0.1", "[::1]:80", "models.example")) {
                assertThat(wire.post(CHAT, HELLO, "Host: " + host, "Origin: http://" + host)
                                .body())
                        .contains(ANSWER);
            }
            for (String host : List.of("other.example", "localhost.example", "127.0.0.1.example:80")) {
                wire.get("/v1/models", "Host: " + host).refused(403, "host_not_allowed");
            }
            for (String origin : List.of("http://other.example", "http://localhost:2", "null")) {
                wire.post(CHAT, HELLO, "Host: localhost:1", "Origin: " + origin).refused(403, "origin_not_allowed");
            }
        }
    }

    @Test
    void aBodyMayBeAsLargeAsTheLimitAndNoLarger() throws IOException {
        try (Served served = new Served(model, "--max-body-mb=0.001")) {
            Wire wire = served.wire;
            String full = HELLO + " ".repeat(1000 - HELLO.length());
            assertThat(wire.post(CHAT, full).body()).contains(ANSWER);
            wire.post(CHAT, full + " ").refused(413, "body_too_large");
            wire.post(CHAT, " ".repeat(8_000_000)).refused(413, "body_too_large");

            String head = "POST " + CHAT + " HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n";
            String chunks = head + "Transfer-Encoding: chunked\r\n\r\n3e8\r\n" + full + "\r\n";
            assertThat(Reply.from(wire.send(chunks + "0\r\n\r\n")).body()).contains(ANSWER);
            Reply.from(wire.send(chunks + "1\r\n \r\n0\r\n\r\n")).refused(413, "body_too_large");
            Reply.from(wire.send(chunks + "zz\r\n")).refused(400, "body_incomplete");
            Reply.from(wire.send(head + "Expect: 100-continue\r\nContent-Length: 1001\r\n\r\n"))
                    .refused(413, "body_too_large");
        }
    }

    @Test
    void unfinishedBodiesTakeNoPlaceAndAreBoundedTogether() throws Exception {
        try (Served served = new Served(model, "--max-body-mb=0.001", "--max-batch=1", "--queue=0")) {
            Wire wire = served.wire;
            String unfinished = "POST " + CHAT + " HTTP/1.0\r\nContent-Length: 1000\r\n\r\n" + " ".repeat(999);
            try (Socket _ = wire.send(unfinished)) {
                wire.awaitMetric("pleat_body_bytes", 999);
                assertThat(wire.post(CHAT, HELLO).body()).contains(ANSWER);
                try (Socket _ = wire.send(unfinished)) {
                    wire.awaitMetric("pleat_body_bytes", 1998);
                    wire.post(CHAT, HELLO).refused(429, "queue_full");
                }
            }
            wire.awaitMetric("pleat_body_bytes", 0);
            assertThat(wire.post(CHAT, HELLO).body()).contains(ANSWER);
        }
    }

    @Test
    void aFullQueueRefusesUntilAClientLeaves() throws Exception {
        try (Served served = new Served(model, "--max-batch=1", "--queue=1")) {
            Wire wire = served.wire;
            try (Socket _ = wire.hold()) {
                Reply refusal = wire.post(CHAT, HELLO);
                assertThat(refusal.refused(429, "queue_full").get("type").getAsString())
                        .isEqualTo("rate_limit_error");
                assertThat(refusal.head()).contains("Retry-After: 1");
                assertThat(wire.get("/health").status()).isEqualTo(200);
            }
            wire.awaitMetric("pleat_places_taken", 0);
            assertThat(wire.metric("pleat_generated_tokens_total")).isStrictlyBetween(0.0, 480.0);
            assertThat(wire.post(CHAT, HELLO).body()).contains(ANSWER);
            wire.post(COMPLETIONS, "{\"prompt\": \"a\", \"n\": 3}").refused(400, "too_many_choices");
        }
    }

    @Test
    void leavingCancelsAnswersOfWhichNothingHasBeenSent() throws Exception {
        try (Served served = new Served(model, "--max-batch=1", "--queue=1023", "--prefix-cache-mb=0")) {
            Wire wire = served.wire;
            try (Socket _ = wire.begin(COMPLETIONS, ENDLESS)) {
                wire.awaitMetric("pleat_places_taken", 1024);
            }
            wire.awaitMetric("pleat_requests_total{route=\"/v1/completions\",status=\"499\"}", 1);
            assertThat(wire.metric("pleat_generated_tokens_total")).isLessThan(1024 * 250);
            assertThat(wire.metric("pleat_places_taken")).isZero();
            assertThat(wire.metric("pleat_cache_bytes")).isZero();
        }
    }

    @Test
    void aClientThatKeepsTheServerWaitingIsDroppedButOneThatWaitsIsNot() throws Exception {
        try (Served served = new Served(model, "--client-timeout=0.5", "--max-batch=2", "--queue=1024");
                Socket waiting = served.wire.begin(COMPLETIONS, ENDLESS)) {
            Wire wire = served.wire;
            wire.awaitMetric("pleat_places_taken", 1024);
            try (Socket stalled = wire.hold()) {
                Reply.from(wire.send("POST " + CHAT + " HTTP/1.0\r\nContent-Length: 9\r\n\r\n{"))
                        .refused(408, "body_timeout");
                wire.awaitMetric("pleat_requests_total{route=\"/v1/chat/completions\",status=\"499\"}", 1);
                assertThat(Wire.readRest(stalled)).startsWith("data: ").doesNotContain("[DONE]");
            }
            assertThat(wire.metric("pleat_places_taken")).isEqualTo(1024);
            assertThat(waiting.getInputStream().available()).isZero();
        }
    }

    @Test
    void sigtermLetsAStreamFinishAndRefusesNewRequests() throws Exception {
        ProcessBuilder command = ProcessTest.java(
                List.of("-XX:TieredStopAtLevel=1"), Served.command(model, "--backend=portable", "--drain=60"));
        Process process = command.start();
        try {
            Wire wire = Served.listenTo(process.getInputStream());
            try (Socket stream = wire.hold()) {
                process.toHandle().destroy();
                while (wire.get("/health").status() == 200) {
                    Thread.sleep(10);
                }
                wire.get("/health").refused(503, "shutting_down");
                wire.post(CHAT, HELLO).refused(503, "shutting_down");
                assertThat(wire.metric("pleat_places_taken")).isEqualTo(2);
                assertThat(Wire.readRest(stream))
                        .contains("\"finish_reason\":\"length\"")
                        .endsWith("data: [DONE]\n\n");
            }
            assertThat(process.waitFor()).isZero();
            assertThat(process.errorReader().lines())
                    .containsExactly("Stopping, once the requests under way have finished.");
        } finally {
            process.destroyForcibly();
        }
    }

    @Test
    void whatOutlastsTheDrainIsToldToTryAgain() throws Exception {
        Socket waiting;
        try (Served served = new Served(model, "--max-batch=1", "--queue=1023", "--drain=0")) {
            waiting = served.wire.begin(COMPLETIONS, ENDLESS);
            served.wire.awaitMetric("pleat_places_taken", 1024);
        }
        Reply reply = Reply.from(waiting);
        reply.refused(503, "shutting_down");
        assertThat(reply.head()).contains("Retry-After: 1");
    }
}
