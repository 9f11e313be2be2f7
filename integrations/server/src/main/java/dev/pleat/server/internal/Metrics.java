package dev.pleat.server.internal;

import dev.pleat.runtime.LanguageModel;
import dev.pleat.server.internal.http.Payload;
import dev.pleat.server.internal.http.Traffic;
import io.prometheus.metrics.core.metrics.Counter;
import io.prometheus.metrics.core.metrics.GaugeWithCallback;
import io.prometheus.metrics.core.metrics.Histogram;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.instrumentation.jvm.JvmMemoryMetrics;
import io.prometheus.metrics.instrumentation.jvm.JvmThreadsMetrics;
import io.prometheus.metrics.instrumentation.jvm.ProcessMetrics;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.DoubleSupplier;
import org.jspecify.annotations.Nullable;

/** What Prometheus reads. No label's value comes from a request, so the series are few and fixed. */
public final class Metrics {
    private static final double[] SECONDS = {0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300};

    private final PrometheusRegistry registry = new PrometheusRegistry();
    private final Counter requests = counter("requests", "Requests that have ended", "route", "status");
    private final Counter promptTokens = counter("prompt_tokens", "Tokens of prompts and encoded texts", "model");
    private final Counter cachedTokens = counter("cached_tokens", "Tokens of prompts that a cache held", "model");
    private final Counter generatedTokens = counter("generated_tokens", "Tokens that were written", "model");
    private final Histogram duration = histogram("request_seconds", "Time to a successful reply's end", "route");
    private final Histogram firstToken =
            histogram("first_token_seconds", "Time to the first token, waiting included", "model");

    public Metrics(@Nullable LanguageModel model, Traffic traffic) {
        gauge("places_taken", "Answers and encoder requests that have been let in", traffic::taken);
        gauge("places", "The most that are let in at once", traffic::capacity);
        gauge("body_bytes", "Request bodies held, whole or not", () -> (double) traffic.bodyBytes());
        if (model != null) {
            gauge(
                    "answers_running",
                    "Answers in the batch",
                    () -> model.workload().running());
            gauge(
                    "answers_waiting",
                    "Answers that wait for the batch or the cache",
                    () -> model.workload().waiting());
            gauge("cache_bytes", "Keys and values held", () ->
                    (double) model.workload().cacheBytes());
            gauge("cache_limit_bytes", "The most keys and values held", () ->
                    (double) model.workload().cacheLimit());
        }
        ProcessMetrics.builder().register(registry);
        JvmMemoryMetrics.builder().register(registry);
        JvmThreadsMetrics.builder().register(registry);
    }

    public void finished(String route, int status, double seconds) {
        requests.labelValues(route, Integer.toString(status)).inc();
        if (status == 200) {
            duration.labelValues(route).observe(seconds);
        }
    }

    public void firstToken(String model, double seconds) {
        firstToken.labelValues(model).observe(seconds);
    }

    public void tokens(String model, long prompt, long cached, long generated) {
        promptTokens.labelValues(model).inc(prompt);
        cachedTokens.labelValues(model).inc(cached);
        generatedTokens.labelValues(model).inc(generated);
    }

    Payload scrape() {
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        try {
            PrometheusTextFormatWriter.create().write(text, registry.scrape());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return new Payload(PrometheusTextFormatWriter.CONTENT_TYPE, text.toByteArray());
    }

    private Counter counter(String name, String help, String... labels) {
        return Counter.builder()
                .name("pleat_" + name + "_total")
                .help(help)
                .labelNames(labels)
                .withoutExemplars()
                .register(registry);
    }

    private Histogram histogram(String name, String help, String label) {
        return Histogram.builder()
                .name("pleat_" + name)
                .help(help)
                .labelNames(label)
                .classicOnly()
                .classicUpperBounds(SECONDS)
                .withoutExemplars()
                .register(registry);
    }

    private void gauge(String name, String help, DoubleSupplier value) {
        GaugeWithCallback.builder()
                .name("pleat_" + name)
                .help(help)
                .callback(reading -> reading.call(value.getAsDouble()))
                .register(registry);
    }
}
