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
 * Names a model that each executor loads when it first needs it, shares between its tasks, and keeps until it ends. Equal
 * names share one model, even across queries. The settings are those of {@link LoadOptions}, and null leaves one unset.
 *
 * @param source the name of a file given to {@code --files}, a path that every executor has, or a hub id
 * @param threads by default {@code spark.executor.cores} if that is set, and otherwise every core
 */
public record ExecutorModel(
        String source,
        Backend backend,
        @Nullable Integer threads,
        @Nullable Integer contextLength,
        @Nullable Long cacheBytes)
        implements Serializable {
    private static final Logger LOG = LoggerFactory.getLogger(ExecutorModel.class);
    private static final Map<ExecutorModel, LanguageModel> LANGUAGE_MODELS = new ConcurrentHashMap<>();
    private static final Map<ExecutorModel, TextEncoder> ENCODERS = new ConcurrentHashMap<>();

    /** @throws IllegalArgumentException for a setting outside its range */
    public ExecutorModel {
        Objects.requireNonNull(source, "source");
        options(backend, threads, contextLength, cacheBytes);
    }

    /** Names a model, and leaves every setting unset. */
    public static ExecutorModel of(String source) {
        return new ExecutorModel(source, Backend.AUTO, null, null, null);
    }

    /** A copy with this {@link LoadOptions.Builder#backend}. */
    public ExecutorModel withBackend(Backend backend) {
        return new ExecutorModel(source, backend, threads, contextLength, cacheBytes);
    }

    /** A copy with this {@link LoadOptions.Builder#threads}. */
    public ExecutorModel withThreads(int threads) {
        return new ExecutorModel(source, backend, threads, contextLength, cacheBytes);
    }

    /** A copy with this {@link LoadOptions.Builder#contextLength}. */
    public ExecutorModel withContextLength(int tokens) {
        return new ExecutorModel(source, backend, threads, tokens, cacheBytes);
    }

    /** A copy with this {@link LoadOptions.Builder#cacheBytes}. */
    public ExecutorModel withCacheBytes(long bytes) {
        return new ExecutorModel(source, backend, threads, contextLength, bytes);
    }

    /** This executor's copy, for use inside a task. Do not close it. */
    public LanguageModel languageModel() {
        return LANGUAGE_MODELS.computeIfAbsent(this, model -> load(Pleat::languageModel));
    }

    /** This executor's copy, for use inside a task. Do not close it. */
    public TextEncoder textEncoder() {
        return ENCODERS.computeIfAbsent(this, model -> load(Pleat::textEncoder));
    }

    private <T> T load(BiFunction<String, LoadOptions, T> loader) {
        File shipped = new File(SparkFiles.get(source));
        T model = loader.apply(
                shipped.exists() ? shipped.getPath() : source,
                options(backend, threads == null ? executorCores() : threads, contextLength, cacheBytes));
        LOG.info("Loaded {}", source);
        return model;
    }

    private static @Nullable Integer executorCores() {
        int cores = SparkEnv.get().conf().getInt("spark.executor.cores", 0);
        return cores == 0 ? null : Math.min(cores, LoadOptions.defaults().threads());
    }

    private static LoadOptions options(
            Backend backend, @Nullable Integer threads, @Nullable Integer contextLength, @Nullable Long cacheBytes) {
        LoadOptions.Builder options = LoadOptions.builder().backend(backend);
        Optional.ofNullable(threads).ifPresent(options::threads);
        Optional.ofNullable(contextLength).ifPresent(options::contextLength);
        Optional.ofNullable(cacheBytes).ifPresent(options::cacheBytes);
        return options.build();
    }
}
