package dev.pleat.server;

import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.server.internal.Metrics;
import dev.pleat.server.internal.Models;
import dev.pleat.server.internal.Routes;
import dev.pleat.server.internal.WarmUp;
import dev.pleat.server.internal.http.Guard;
import dev.pleat.server.internal.http.Limits;
import dev.pleat.server.internal.http.Listener;
import dev.pleat.server.internal.http.Router;
import dev.pleat.server.internal.http.Traffic;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Serves models through OpenAI's HTTP API. It borrows them: closing it leaves them open.
 *
 * {@snippet :
 * try (LanguageModel model = Pleat.languageModel("HuggingFaceTB/SmolLM2-135M-Instruct");
 *         PleatServer server = PleatServer.builder().languageModel(model).start()) {
 *     server.join();
 * }
 * }
 */
public final class PleatServer implements AutoCloseable {
    private final Listener listener;
    private final List<String> models;

    private PleatServer(Listener listener, List<String> models) {
        this.listener = listener;
        this.models = models;
    }

    public static Builder builder() {
        return new Builder();
    }

    /** Where it listens, such as {@code http://127.0.0.1:8080}. A client's base URL is this and {@code /v1}. */
    public URI uri() {
        return listener.uri();
    }

    /** The names that a request's {@code model} may have. */
    public List<String> models() {
        return models;
    }

    /** Waits until another thread has closed it. */
    public void join() throws InterruptedException {
        listener.join();
    }

    /** Refuses new requests, gives those under way the drain time to finish, and stops. May be called twice. */
    @Override
    public void close() {
        listener.close();
    }

    /** Each setter throws {@link IllegalArgumentException} for a value outside its range. */
    public static final class Builder {
        private final Map<String, Adapter> adapters = new LinkedHashMap<>();
        private final Set<String> allowedHosts = new HashSet<>();
        private @Nullable LanguageModel languageModel;
        private @Nullable TextEncoder embedder;
        private @Nullable TextEncoder reranker;
        private @Nullable String name;
        private @Nullable String apiKey;
        private String host = "127.0.0.1";
        private int port = 8080;
        private int capacity = 96;
        private int maxBodyBytes = 4_000_000;
        private Duration clientTimeout = Duration.ofSeconds(30);
        private Duration drainTime = Duration.ofSeconds(25);
        private boolean warmUp = true;

        private Builder() {}

        /** The model that answers chats and completions. */
        public Builder languageModel(LanguageModel model) {
            languageModel = Objects.requireNonNull(model, "model");
            return this;
        }

        /** What requests call the language model, in place of its own name. */
        public Builder name(String name) {
            require(!name.isBlank(), "A model's name cannot be empty.");
            this.name = name;
            return this;
        }

        /** Answers with this adapter of the language model when a request's {@code model} is the name. */
        public Builder adapter(String name, Adapter adapter) {
            require(!name.isBlank(), "An adapter's name cannot be empty.");
            require(!adapters.containsKey(name), "Two adapters are named " + name + ".");
            adapters.put(name, Objects.requireNonNull(adapter, "adapter"));
            return this;
        }

        /** The model that makes embeddings. It must have no labels. */
        public Builder embedder(TextEncoder encoder) {
            require(encoder.labels().isEmpty(), encoder.name() + " classifies or reranks, and makes no embeddings.");
            embedder = encoder;
            return this;
        }

        /** The cross-encoder that reranks. It must give one score. */
        public Builder reranker(TextEncoder encoder) {
            require(encoder.labels().size() == 1, encoder.name() + " is not a reranker, which gives one score.");
            reranker = encoder;
            return this;
        }

        /** The address to listen on. The default, 127.0.0.1, can be reached only from this machine. */
        public Builder host(String host) {
            require(!host.isBlank(), "The host cannot be empty.");
            this.host = host;
            return this;
        }

        /** The default is 8080, and 0 takes any that is free. */
        public Builder port(int port) {
            require(port >= 0 && port <= 65_535, "The port must be from 0 to 65535, not " + port + ".");
            this.port = port;
            return this;
        }

        /** Accepts this name in the Host header, besides loopback's own. Once any is given, others are refused on any address. */
        public Builder allowHost(String name) {
            require(
                    name.matches("[\\w.-]+|\\[[\\p{XDigit}:.]+]"),
                    "Give a host's name with no scheme or port, not " + name + ".");
            allowedHosts.add(name.toLowerCase(Locale.ROOT));
            return this;
        }

        /** Requires this bearer token of every request but those for health and the chat page's own files. */
        public Builder apiKey(String key) {
            require(key.matches("[!-~]+"), "An API key must be printable ASCII, without spaces, and not empty.");
            apiKey = key;
            return this;
        }

        /** The most answers that may be running or waiting. Further requests get 429. The default is 96. */
        public Builder capacity(int answers) {
            require(answers >= 1 && answers <= 10_000, "The capacity must be from 1 to 10,000, not " + answers + ".");
            capacity = answers;
            return this;
        }

        /** A larger request gets 413. The default is 4 MB. */
        public Builder maxBodyBytes(long bytes) {
            require(bytes >= 1 && bytes <= 1_000_000_000, "The body limit must be from 1 byte to 1,000 MB.");
            maxBodyBytes = (int) bytes;
            return this;
        }

        /** How long a client may take to send a body, leave its reply unread, or stay idle. The default is 30 seconds. */
        public Builder clientTimeout(Duration time) {
            require(time.toMillis() > 0, "The client time-out must be above 0.");
            clientTimeout = time;
            return this;
        }

        /** How long closing waits for running and waiting requests before it ends them. The default is 25 seconds. */
        public Builder drainTime(Duration time) {
            require(!time.isNegative(), "The drain time cannot be negative.");
            drainTime = time;
            return this;
        }

        /** Whether to run the models before listening, so that no request meets cold code. On unless turned off. */
        public Builder warmUp(boolean warm) {
            warmUp = warm;
            return this;
        }

        /**
         * Returns once it is listening.
         *
         * @throws dev.pleat.kernels.PleatException if it cannot have the address
         */
        public PleatServer start() {
            require(languageModel != null || embedder != null || reranker != null, "There is no model to serve.");
            require(
                    languageModel != null || (adapters.isEmpty() && name == null),
                    "A name or an adapter needs a language model.");
            Models models = new Models(languageModel, name, adapters, embedder, reranker);
            InetAddress address = Listener.resolve(host);
            Limits limits = new Limits(capacity, maxBodyBytes, clientTimeout, drainTime);
            Traffic traffic = new Traffic(limits);
            Metrics metrics = new Metrics(languageModel, traffic);
            Guard guard = new Guard(address, host, allowedHosts, apiKey);
            Router router = new Router(Routes.of(models, metrics), guard, traffic, limits, metrics::finished);
            if (warmUp) {
                WarmUp.run(models);
            }
            if (apiKey == null && !address.isLoopbackAddress()) {
                Logger.getLogger("dev.pleat")
                        .warning("There is no API key, so whoever can reach " + host + " can use this server.");
            }
            Listener listener = new Listener(new InetSocketAddress(address, port), router, traffic, limits);
            return new PleatServer(
                    listener, models.entries().stream().map(Models.Entry::name).toList());
        }

        private static void require(boolean valid, String rule) {
            if (!valid) {
                throw new IllegalArgumentException(rule);
            }
        }
    }
}
