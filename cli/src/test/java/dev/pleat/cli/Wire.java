package dev.pleat.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.time.Duration;
import java.time.Instant;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Speaks HTTP over a bare socket, to send what a client library would not. It uses HTTP/1.0, whose replies have no chunks. */
record Wire(URI uri) {
    static final String CHAT = "/v1/chat/completions";
    static final String COMPLETIONS = "/v1/completions";
    static final String HELLO = "{\"messages\": [{\"role\": \"user\", \"content\": \"Hi\"}]}";

    /** Only a test that is going to fail waits this long. */
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    record Reply(int status, String head, String body) {
        static Reply from(Socket socket) throws IOException {
            try (socket) {
                String head = readHead(socket);
                return new Reply(Integer.parseInt(head.substring(9, 12)), head, readRest(socket));
            }
        }

        JsonObject json() {
            assertThat(status).as(body).isEqualTo(200);
            return JsonParser.parseString(body).getAsJsonObject();
        }

        /** Returns the error, once it is known to have OpenAI's shape. */
        JsonObject refused(int expectedStatus, String code) {
            assertThat(status).as(body).isEqualTo(expectedStatus);
            assertThat(head).contains("Content-Type: application/json");
            JsonObject error = JsonParser.parseString(body).getAsJsonObject().getAsJsonObject("error");
            assertThat(error.keySet()).containsExactly("message", "type", "param", "code");
            assertThat(error.get("code").getAsString()).as(body).isEqualTo(code);
            assertThat(body).doesNotContain("Exception");
            return error;
        }
    }

    static String readHead(Socket socket) throws IOException {
        InputStream input = socket.getInputStream();
        StringBuilder head = new StringBuilder();
        while (head.indexOf("\r\n\r\n") < 0) {
            int next = input.read();
            assertThat(next).as("the byte after %s", head).isNotNegative();
            head.append((char) next);
        }
        return head.toString();
    }

    static String readRest(Socket socket) throws IOException {
        return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }

    Reply get(String path, String... headers) throws IOException {
        return Reply.from(send(head("GET " + path, headers)));
    }

    Reply post(String path, String body, String... headers) throws IOException {
        return Reply.from(begin(path, body.getBytes(UTF_8), headers));
    }

    /** Sends a request, and leaves its reply unread. */
    Socket begin(String path, byte[] body, String... headers) throws IOException {
        Socket socket = send(head(
                "POST " + path,
                Stream.concat(Stream.of(headers), Stream.of("Content-Length: " + body.length))
                        .toArray(String[]::new)));
        socket.getOutputStream().write(body);
        return socket;
    }

    /** Starts a stream of two choices that is far larger than the sockets hold, and so lasts until it is read. */
    Socket hold() throws IOException {
        Socket socket = begin(CHAT, """
                {"messages": [{"role": "user", "content": "Hi"}], "stream": true, "n": 2, "max_tokens": 240,
                 "ignore_eos": true, "logprobs": true, "top_logprobs": 20}""".getBytes(UTF_8));
        assertThat(readHead(socket)).contains(" 200 ", "text/event-stream");
        return socket;
    }

    Socket send(String text) throws IOException {
        Socket socket = new Socket();
        socket.setReceiveBufferSize(16_384);
        socket.setSoTimeout((int) PATIENCE.toMillis());
        socket.connect(new InetSocketAddress(uri.getHost(), uri.getPort()));
        socket.getOutputStream().write(text.getBytes(UTF_8));
        return socket;
    }

    /** The sum of the series that begin so. */
    double metric(String series) throws IOException {
        return get("/metrics")
                .body()
                .lines()
                .filter(line -> line.startsWith(series + " ") || line.startsWith(series + "{"))
                .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                .sum();
    }

    void awaitMetric(String series, double value) throws IOException, InterruptedException {
        Instant deadline = Instant.now().plus(PATIENCE);
        while (metric(series) != value) {
            assertThat(Instant.now())
                    .as("waiting for %s to be %s", series, value)
                    .isBefore(deadline);
            Thread.sleep(10);
        }
    }

    private static String head(String request, String... headers) {
        return request + " HTTP/1.0\r\n"
                + Stream.of(headers).map(header -> header + "\r\n").collect(Collectors.joining()) + "\r\n";
    }
}
