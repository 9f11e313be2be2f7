package dev.pleat.bench.internal.timing;

import dev.pleat.bench.KernelCost;
import dev.pleat.bench.Report;
import dev.pleat.bench.Workload;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Times a language model's forward passes on random tokens, so it needs no tokenizer. */
public final class DecoderBenchmark {
    private final Engine engine;
    private final Sequence sequence;
    private final Workload workload;
    private final Random random = new Random(0);
    private final Batch batch = new Batch(() -> Thread.currentThread().isInterrupted());
    private final List<Duration> tokenTimes = new ArrayList<>();
    private final float[] logits;
    private long cacheBytes;

    private DecoderBenchmark(Engine engine, Sequence sequence, Workload workload) {
        this.engine = engine;
        this.sequence = sequence;
        this.workload = workload;
        logits = new float[engine.transformer().vocabularySize()];
    }

    /** Loading is timed from {@code loadStart}, a {@link System#nanoTime}, since the caller may have begun it. */
    public static Report run(Supplier<LanguageModel> loader, Workload workload, long loadStart) {
        try (LanguageModel model = loader.get()) {
            double loadMillis = (System.nanoTime() - loadStart) / 1e6;
            requireRoom(model, workload);
            Engine engine = EngineModel.engineOf(model);
            try (Sequence sequence = engine.newSequence()) {
                return new DecoderBenchmark(engine, sequence, workload).measure(model, loadMillis);
            }
        }
    }

    private static void requireRoom(LanguageModel model, Workload workload) {
        long longest = (long) workload.depth() + Math.max(workload.promptTokens(), workload.decodeTokens());
        if (longest > model.contextLength()) {
            throw new PleatException("The benchmark needs a context of " + longest + " tokens, but " + model.name()
                    + " has " + model.contextLength() + ". Ask for fewer tokens or less depth.");
        }
    }

    private Report measure(LanguageModel model, double loadMillis) {
        sequence.read(batch, randomTokens(workload.depth()), 0, logits);
        // The two share kernels, so neither is timed until both have been compiled.
        WarmUp warmUp = new WarmUp(workload.warmUp());
        boolean warm = false;
        while (!warm) {
            warm = warmUp.isOverAfter(prefill(), decode());
        }
        Samples prefill = repeat(workload.promptTokens(), this::prefill);
        tokenTimes.clear();
        Samples decode = repeat(workload.decodeTokens(), this::decode);
        Samples tokens = new Samples(1, tokenTimes);
        List<KernelCost> kernels = new ArrayList<>(profile("prefill", this::prefill));
        kernels.addAll(profile("decode", this::decode));
        Long peakBytes = ResidentMemory.peakBytes();
        Samples sustained = sustain();
        return new Report(
                orNull(prefill.tokensPerSecond()),
                orNull(decode.tokensPerSecond()),
                orNull(prefill.millis()),
                model.weightBytes(),
                cacheBytes,
                peakBytes,
                model.backend().id(),
                engine.device().threads(),
                prefill.rates(),
                decode.rates(),
                loadMillis,
                orNull(tokens.percentileMillis(0.5)),
                orNull(tokens.percentileMillis(0.95)),
                orNull(tokens.percentileMillis(0.99)),
                orNull(sustained.slowDown()),
                engine.device().description(),
                kernels);
    }

    private static @Nullable Double orNull(OptionalDouble value) {
        return value.isPresent() ? value.getAsDouble() : null;
    }

    private List<KernelCost> profile(String phase, Runnable run) {
        return KernelCosts.of(phase, engine.exclusively(() -> engine.device().profile(run)));
    }

    private Samples sustain() {
        List<Duration> runs = new ArrayList<>();
        for (Duration left = workload.sustain(); left.compareTo(Duration.ZERO) > 0 || runs.size() == 1; ) {
            runs.add(decode());
            left = left.minus(runs.get(runs.size() - 1));
        }
        return new Samples(workload.decodeTokens(), runs);
    }

    private Samples repeat(int tokens, Supplier<Duration> run) {
        return new Samples(
                tokens,
                Stream.generate(run).limit(tokens == 0 ? 0 : workload.repeats()).collect(Collectors.toList()));
    }

    private Duration prefill() {
        return time(workload.promptTokens(), tokens -> sequence.read(batch, tokens, 0, logits));
    }

    private Duration decode() {
        return time(workload.decodeTokens(), tokens -> {
            for (int i = 0; i < tokens.length; i++) {
                long start = System.nanoTime();
                engine.forward(batch.clear().add(sequence, tokens, i, 1, Batch.Phase.GENERATED, logits));
                tokenTimes.add(Duration.ofNanos(System.nanoTime() - start));
            }
        });
    }

    private Duration time(int count, Consumer<int[]> reading) {
        if (count == 0) {
            return Duration.ZERO;
        }
        requireNotInterrupted();
        sequence.truncate(workload.depth());
        int[] tokens = randomTokens(count);
        long start = System.nanoTime();
        reading.accept(tokens);
        Duration time = Duration.ofNanos(System.nanoTime() - start);
        requireNotInterrupted();
        cacheBytes = Math.max(cacheBytes, sequence.cacheBytes());
        return time;
    }

    private static void requireNotInterrupted() {
        if (Thread.currentThread().isInterrupted()) {
            throw new CancellationException("The benchmark was interrupted.");
        }
    }

    private int[] randomTokens(int count) {
        return random.ints(count, 0, logits.length).toArray();
    }
}
