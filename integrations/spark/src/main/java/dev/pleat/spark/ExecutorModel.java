package dev.pleat.spark;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import java.io.File;
import java.io.Serializable;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiFunction;
import org.apache.spark.SparkEnv;
import org.apache.spark.SparkFiles;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Names a model that each executor loads when it first needs it, shares between its tasks, and keeps until it ends. Those
 * with the same source and settings share one model, even across queries. Immutable.
 */
public final class ExecutorModel implements Serializable {
    private static final long serialVersionUID = 1;
    private static final Logger LOG = LoggerFactory.getLogger(ExecutorModel.class);
    private static final Map<Key, LanguageModel> LANGUAGE_MODELS = new ConcurrentHashMap<>();
    private static final Map<Key, TextEncoder> ENCODERS = new ConcurrentHashMap<>();

    private final Key key;

    /** What tells one loaded model from another. Null leaves a setting unset. */
    private record Key(
            String source,
            Backend backend,
            @Nullable Integer threads,
            @Nullable Integer contextLength,
            @Nullable Long cacheBytes)
            implements Serializable {
        LoadOptions.Builder options() {
            LoadOptions.Builder options = LoadOptions.builder().backend(backend);
            Optional.ofNullable(threads).ifPresent(options::threads);
            Optional.ofNullable(contextLength).ifPresent(options::contextLength);
            Optional.ofNullable(cacheBytes).ifPresent(options::cacheBytes);
            return options;
        }
    }

    private ExecutorModel(Key key) {
        // A setting outside its range is refused on the driver, before any job runs.
        key.options().build();
        this.key = key;
    }

    /**
     * Names a model, and leaves every setting unset.
     *
     * @param source the name of a file given to {@code --files}, a path that every executor has, or a hub id
     */
    public static ExecutorModel of(String source) {
        return new ExecutorModel(new Key(Objects.requireNonNull(source, "source"), Backend.AUTO, null, null, null));
    }

    /** A copy with this {@link LoadOptions.Builder#backend}. */
    public ExecutorModel withBackend(Backend backend) {
        return new ExecutorModel(new Key(key.source, backend, key.threads, key.contextLength, key.cacheBytes));
    }

    /**
     * A copy with this {@link LoadOptions.Builder#threads}. The default is {@code spark.executor.cores} if that is set, and
     * otherwise every core.
     */
    public ExecutorModel withThreads(int threads) {
        return new ExecutorModel(new Key(key.source, key.backend, threads, key.contextLength, key.cacheBytes));
    }

    /** A copy with this {@link LoadOptions.Builder#contextLength}. */
    public ExecutorModel withContextLength(int tokens) {
        return new ExecutorModel(new Key(key.source, key.backend, key.threads, tokens, key.cacheBytes));
    }

    /** A copy with this {@link LoadOptions.Builder#cacheBytes}. */
    public ExecutorModel withCacheBytes(long bytes) {
        return new ExecutorModel(new Key(key.source, key.backend, key.threads, key.contextLength, bytes));
    }

    /** This executor's copy, for use inside a task. Do not close it. */
    public LanguageModel languageModel() {
        return LANGUAGE_MODELS.computeIfAbsent(key, absent -> load(Pleat::languageModel));
    }

    /** This executor's copy, for use inside a task. Do not close it. */
    public TextEncoder textEncoder() {
        return ENCODERS.computeIfAbsent(key, absent -> load(Pleat::textEncoder));
    }

    private <T> T load(BiFunction<String, LoadOptions, T> loader) {
        LoadOptions.Builder options = key.options();
        int cores = SparkEnv.get().conf().getInt("spark.executor.cores", 0);
        if (key.threads == null && cores != 0) {
            options.threads(Math.min(cores, LoadOptions.defaults().threads()));
        }
        File shipped = new File(SparkFiles.get(key.source));
        T model = loader.apply(shipped.exists() ? shipped.getPath() : key.source, options.build());
        LOG.info("Loaded {}", key.source);
        return model;
    }
}
