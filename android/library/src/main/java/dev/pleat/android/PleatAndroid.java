package dev.pleat.android;

import android.content.Context;
import dev.pleat.android.internal.AndroidPlatform;
import dev.pleat.android.internal.Background;
import dev.pleat.android.internal.Heat;
import dev.pleat.android.internal.InOrder;
import dev.pleat.android.internal.MemoryPressure;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.TextEncoder;
import java.io.File;
import java.util.Iterator;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Loads models in an app, and streams their answers to it.
 *
 * <pre>{@code
 * LanguageModel model = PleatAndroid.languageModel(context, ModelFile.asset("small.pleat"));
 * PleatAndroid.stream(model.chat("Why is the sky blue?"), context.getMainExecutor(), listener);
 * }</pre>
 *
 * The models are those of {@link dev.pleat.loader.Pleat}. Loaded here, they are refused if they cannot fit, release
 * their idle caches when memory is short, and slow down while the device is hot.
 */
public final class PleatAndroid {
    private static final Map<Context, MemoryPressure> WATCHED = new WeakHashMap<>();

    private PleatAndroid() {}

    /** Loads a model on the calling thread, which should not be the main one. */
    public static LanguageModel languageModel(Context context, ModelFile file) {
        return languageModel(context, file, LoadOptions.defaults());
    }

    public static LanguageModel languageModel(Context context, ModelFile file, LoadOptions options) {
        Context application = applicationOf(context);
        MemoryPressure pressure = watch(application);
        LanguageModel model = transformer(application, file, options).toLanguageModel();
        pressure.add(model);
        return model;
    }

    /** Loads an encoder on the calling thread, which should not be the main one. */
    public static TextEncoder textEncoder(Context context, ModelFile file, LoadOptions options) {
        Context application = applicationOf(context);
        watch(application);
        return transformer(application, file, options).toTextEncoder();
    }

    private static OpenModel transformer(Context application, ModelFile file, LoadOptions options) {
        return OpenModel.open(
                read -> file.read(ModelReader.TRANSFORMERS, application, read, options.downloadListener()), options);
    }

    /** Loads a network on the calling thread, which should not be the main one. */
    public static Network network(Context context, ModelFile file, LoadOptions options) {
        Context application = applicationOf(context);
        watch(application);
        return NetworkSource.open(
                read -> file.read(ModelReader.NETWORKS, application, read, options.downloadListener()), options);
    }

    /**
     * Loads a model on a thread of its own. The options' download listener is called, and the future completed, on the
     * executor. Cancelling the future stops a download, which the next load resumes, and closes what was loaded.
     */
    public static CompletableFuture<LanguageModel> load(
            Context context, ModelFile file, LoadOptions options, Executor executor) {
        Context application = applicationOf(context);
        CompletableFuture<LanguageModel> future = new CompletableFuture<>();
        Executor callbacks = new InOrder(executor);
        AtomicInteger waiting = new AtomicInteger();
        DownloadListener listener = (name, bytes, total) -> {
            // Each read of the socket reports, which is more often than a main thread can draw.
            if (waiting.get() == 0 || bytes == total) {
                waiting.incrementAndGet();
                callbacks.execute(() -> {
                    try {
                        if (!future.isDone()) {
                            options.downloadListener().progress(name, bytes, total);
                        }
                    } finally {
                        waiting.decrementAndGet();
                    }
                });
            }
        };
        LoadOptions relayed = options.toBuilder().downloadListener(listener).build();
        Thread loader = Background.start("pleat-load", () -> {
            try {
                deliver(languageModel(application, file, relayed), future, callbacks);
            } catch (RuntimeException | Error failure) {
                try {
                    callbacks.execute(() -> future.completeExceptionally(failure));
                } catch (RejectedExecutionException e) {
                    future.completeExceptionally(failure);
                }
            }
        });
        CompletableFuture<?> unused = future.whenComplete((model, failure) -> {
            if (future.isCancelled()) {
                loader.interrupt();
            }
        });
        return future;
    }

    private static void deliver(LanguageModel model, CompletableFuture<LanguageModel> future, Executor callbacks) {
        try {
            callbacks.execute(() -> {
                if (!future.complete(model)) {
                    model.close();
                }
            });
        } catch (RejectedExecutionException e) {
            model.close();
            throw e;
        }
    }

    /**
     * Computes an answer on a thread of its own, and tells the listener on the executor. {@link Generation#cancel} stops
     * it, and so does an executor that has been shut down.
     */
    public static void stream(Generation answer, Executor executor, AnswerListener listener) {
        Executor callbacks = new InOrder(executor);
        Background.start("pleat-answer", () -> {
            try (answer) {
                callbacks.execute(relay(answer, callbacks, listener));
            } catch (RejectedExecutionException nobodyListens) {
                // Closing has cancelled the answer.
            }
        });
    }

    /** Passes on every piece, and gives the last call to make. */
    private static Runnable relay(Generation answer, Executor callbacks, AnswerListener listener) {
        try {
            for (Iterator<String> pieces = answer.iterator(); pieces.hasNext(); ) {
                String piece = pieces.next();
                callbacks.execute(() -> listener.onText(piece));
            }
            return () -> listener.onEnd(answer);
        } catch (RuntimeException | Error failure) {
            return () -> listener.onError(failure);
        }
    }

    /** Whether answers rest between tokens while the device is hot, as they do unless this turns it off. */
    public static void backOffWhenHot(boolean on) {
        Heat.backOff(on);
    }

    private static Context applicationOf(Context context) {
        Context application = context.getApplicationContext();
        return application == null ? context : application; // there is none until the application has been attached
    }

    private static synchronized MemoryPressure watch(Context application) {
        MemoryPressure pressure = WATCHED.get(application);
        if (pressure == null) {
            pressure = new MemoryPressure();
            application.registerComponentCallbacks(pressure);
            Heat.watch(application);
            AndroidPlatform.downloadTo(new File(application.getNoBackupFilesDir(), "huggingface"));
            WATCHED.put(application, pressure);
        }
        return pressure;
    }
}
