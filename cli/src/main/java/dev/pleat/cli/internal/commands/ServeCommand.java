package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.LibraryLog;
import dev.pleat.cli.internal.console.StopSignal;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.server.PleatServer;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(description = "Serve a model through OpenAI's HTTP API, with a chat page.")
final class ServeCommand extends ModelCommand {
    record Result(String url, List<String> models, String backend) {}

    private static final String KEY_VARIABLE = "PLEAT_API_KEY";

    @Option(names = "--port", order = 1, paramLabel = "P", description = "Default: 8080. 0 takes any that is free.")
    Optional<Integer> port = Optional.empty();

    @Option(
            names = "--host",
            order = 2,
            paramLabel = "H",
            description = "The address to listen on. Default: 127.0.0.1.")
    Optional<String> host = Optional.empty();

    @Option(
            names = "--api-key",
            order = 3,
            paramLabel = "KEY",
            description = "Require this bearer token. Default: $" + KEY_VARIABLE + ", which ps does not show.")
    Optional<String> apiKey = Optional.empty();

    @Option(
            names = "--allow-host",
            order = 4,
            paramLabel = "NAME",
            description = "Answer to this name in the Host header, as behind a proxy. May be repeated.")
    List<String> allowedHosts = new ArrayList<>();

    @Option(names = "--name", order = 10, paramLabel = "NAME", description = "What requests call the language model.")
    Optional<String> name = Optional.empty();

    @Option(
            names = "--lora",
            order = 11,
            paramLabel = "NAME=PATH",
            description = "Use this adapter for requests whose model is NAME. May be repeated.")
    List<String> loras = new ArrayList<>();

    @Option(names = "--embedder", order = 12, paramLabel = "MODEL", description = "Also serve this for /v1/embeddings.")
    Optional<String> embedder = Optional.empty();

    @Option(names = "--reranker", order = 13, paramLabel = "MODEL", description = "Also serve this for /v1/rerank.")
    Optional<String> reranker = Optional.empty();

    @Mixin
    ContextFlags context = new ContextFlags();

    @Option(names = "--max-batch", order = 30, paramLabel = "N", description = "Answers that run at once. Default: 32.")
    Optional<Integer> maxBatch = Optional.empty();

    @Option(
            names = "--queue",
            order = 31,
            paramLabel = "N",
            description = "Answers that may wait besides. More get 429. Default: 64.")
    int queue = 64;

    @Option(
            names = "--cache-mb",
            order = 32,
            paramLabel = "MB",
            description = "Bound on all keys and values. Default: 1000, or one context if that is more.")
    Optional<Double> cacheMegabytes = Optional.empty();

    @Option(
            names = "--prefix-cache-mb",
            order = 33,
            paramLabel = "MB",
            description = "How much of that may keep recent prompts. 0 shares none. Default: 128.")
    Optional<Double> prefixMegabytes = Optional.empty();

    @Option(
            names = "--max-body-mb",
            order = 34,
            paramLabel = "MB",
            description = "A larger request gets 413. Default: 4.")
    Optional<Double> bodyMegabytes = Optional.empty();

    @Option(
            names = "--client-timeout",
            order = 35,
            paramLabel = "SECONDS",
            description = "Drop a client that keeps the server waiting this long. Default: 30.")
    Optional<Double> clientTimeout = Optional.empty();

    @Option(
            names = "--drain",
            order = 36,
            paramLabel = "SECONDS",
            description = "After SIGTERM or Ctrl-C, give requests this long to finish. Default: 25.")
    Optional<Double> drain = Optional.empty();

    @Option(names = "--no-warm-up", order = 37, description = "Listen at once, and let the first requests be slow.")
    boolean noWarmUp;

    /** What closes each model that has been loaded. */
    private final List<Runnable> loaded = new ArrayList<>();

    ServeCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        LoadOptions.Builder options = checked(this::modelOptions);
        PleatServer.Builder builder =
                checked(() -> serverOptions(options.build().maxBatch()));
        loras.forEach(lora -> requireUsage(lora.matches("[^=]+=.+"), "--lora takes NAME=PATH, not " + lora));
        try (LibraryLog _ = LibraryLog.showWarningsOf("org.eclipse.jetty", console)) {
            String backend = addModel(builder, options);
            embedder.ifPresent(model -> add(encoder(model), builder::embedder));
            reranker.ifPresent(model -> add(encoder(model), builder::reranker));
            try (PleatServer server = checked(builder::start);
                    StopSignal stop = new StopSignal()) {
                announce(server, backend);
                stop.await();
                console.note("Stopping, once the requests under way have finished.");
            }
        } finally {
            loaded.forEach(Runnable::run);
        }
    }

    private LoadOptions.Builder modelOptions() {
        LoadOptions.Builder options = context.addTo(loadOptions(), console);
        maxBatch.ifPresent(options::maxBatch);
        cacheMegabytes.map(this::bytes).ifPresent(options::cacheBytes);
        prefixMegabytes.map(this::bytes).ifPresent(options::prefixCacheBytes);
        return options;
    }

    private PleatServer.Builder serverOptions(int batch) {
        requireUsage(queue >= 0, "--queue cannot be negative");
        PleatServer.Builder builder =
                PleatServer.builder().capacity(batch + queue).warmUp(!noWarmUp);
        port.ifPresent(builder::port);
        host.ifPresent(builder::host);
        apiKey.or(() -> Optional.ofNullable(System.getenv(KEY_VARIABLE))).ifPresent(builder::apiKey);
        allowedHosts.forEach(builder::allowHost);
        name.ifPresent(builder::name);
        bodyMegabytes.map(this::bytes).ifPresent(builder::maxBodyBytes);
        clientTimeout.map(this::duration).ifPresent(builder::clientTimeout);
        drain.map(this::duration).ifPresent(builder::drainTime);
        return builder;
    }

    /** Loads MODEL as whatever it is, and returns its backend. */
    private String addModel(PleatServer.Builder builder, LoadOptions.Builder options) {
        OpenModel opened = showingDownloads(options, shown -> OpenModel.open(source, shown));
        if (!opened.engine().transformer().isEncoder()) {
            LanguageModel model = opened.toLanguageModel();
            loaded.add(model::close);
            builder.languageModel(model);
            for (String lora : loras) {
                String[] nameAndPath = lora.split("=", 2);
                checked(() -> builder.adapter(nameAndPath[0], model.loadAdapter(nameAndPath[1])));
            }
            return model.backend().id();
        }
        TextEncoder encoder = opened.toTextEncoder();
        boolean embeds = encoder.labels().isEmpty();
        add(encoder, embeds ? builder::embedder : builder::reranker);
        requireUsage(loras.isEmpty(), "--lora needs a language model");
        requireUsage(
                (embeds ? embedder : reranker).isEmpty(),
                "There can be only one " + (embeds ? "embedder" : "reranker") + ", and MODEL is one");
        return encoder.backend().id();
    }

    private TextEncoder encoder(String model) {
        return showingDownloads(storedOptions(), shown -> Pleat.textEncoder(model, shown));
    }

    private void add(TextEncoder encoder, Function<TextEncoder, PleatServer.Builder> role) {
        loaded.add(encoder::close);
        try {
            var _ = role.apply(encoder);
        } catch (IllegalArgumentException unfit) {
            throw new PleatException(String.valueOf(unfit.getMessage()), unfit);
        }
    }

    private void announce(PleatServer server, String backend) {
        URI uri = server.uri();
        if (json) {
            console.json(new Result(uri.toString(), server.models(), backend));
        } else {
            console.println("Serving " + String.join(", ", server.models()) + " at " + uri + "/v1, on the " + backend
                    + " backend. The page is at " + uri);
        }
    }

    private long bytes(double megabytes) {
        requireUsage(Double.isFinite(megabytes), "A size must be a number of MB");
        return Math.round(megabytes * 1e6);
    }

    private Duration duration(double seconds) {
        requireUsage(
                Math.abs(seconds) <= Duration.ofDays(1).toSeconds(),
                "A time must be a number of seconds, and at most a day");
        return Duration.ofMillis(Math.round(seconds * 1e3));
    }
}
