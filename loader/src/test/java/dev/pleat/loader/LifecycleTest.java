package dev.pleat.loader;

import static dev.pleat.loader.GenerationTest.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Cancelling, closing, abandoning and sharing. The timeout only turns a deadlock into a failure. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LifecycleTest {
    private static final GenerationOptions SAMPLED =
            GenerationOptions.builder().temperature(1).seed(5).maxTokens(30).build();

    private final WatchedDevice device = new WatchedDevice();
    private final TinyModel tiny = TinyModel.llama(1);
    private final LanguageModel model = tiny.load(device);

    @AfterEach
    void closeModel() {
        model.close();
    }

    @Test
    void anotherThreadCancelsInTheMiddleOfAPrompt() {
        Generation answer = model.complete(TinyModel.tokens(1, 400));
        device.after(1, () -> CompletableFuture.runAsync(answer::cancel).join());

        assertThat(answer.iterator().hasNext()).isFalse();
        assertThat(answer.finishReason()).isEqualTo(FinishReason.CANCELLED);
        assertThat(answer.tokens()).isEmpty();
        assertThat(device.cacheBytes()).isZero();
    }

    @Test
    void aCancelledAnswerKeepsWhatItHad() {
        int[] whole = model.complete("Once", SAMPLED).tokens();
        Generation answer = model.complete("Once", SAMPLED);
        device.after(3 * 5 + 1, answer::cancel);

        assertThat(answer.tokens()).containsExactly(Arrays.copyOf(whole, 5));
        assertThat(answer.finishReason()).isEqualTo(FinishReason.CANCELLED);
    }

    @Test
    void anInterruptCancelsAndStaysSet() {
        Generation answer = model.complete("Once", SAMPLED);
        device.after(4, () -> Thread.currentThread().interrupt());

        FinishReason reason = answer.finishReason();
        assertThat(Thread.interrupted()).isTrue();
        assertThat(reason).isEqualTo(FinishReason.CANCELLED);
    }

    @Test
    void theCacheIsFreedHoweverAnAnswerEnds() {
        Generation closed = model.complete("Once", SAMPLED);
        assertThat(device.cacheBytes()).as("before it is read").isZero();
        closed.iterator().next();
        assertThat(device.cacheBytes()).isPositive();
        closed.close();
        assertThat(device.cacheBytes()).as("closed").isZero();

        assertThat(model.complete("Once", SAMPLED).text()).startsWith(closed.text());
        assertThat(device.cacheBytes()).as("finished").isZero();

        assertThatThrownBy(() -> model.complete("Once", SAMPLED).forEach(piece -> {
                    throw new UncheckedIOException(new IOException("the client has gone"));
                }))
                .isInstanceOf(UncheckedIOException.class);
        assertThat(device.cacheBytes()).as("its reader failed").isZero();
    }

    @Test
    void abandonedAnswersAndConversationsGiveTheirCachesBack() {
        model.complete("Once", SAMPLED).iterator().next();
        model.conversation().send("Hi", SAMPLED).text();
        assertThat(device.cacheBytes()).isPositive();

        for (int attempt = 0; attempt < 100 && device.cacheBytes() > 0; attempt++) {
            System.gc();
            model.complete("Once", SAMPLED).text();
        }
        assertThat(device.cacheBytes()).isZero();
    }

    @Test
    void closingWaitsForTheRunningPassAndStopsIt() {
        Generation answer = model.complete("Once", SAMPLED);
        Thread closer = new Thread(model::close);
        AtomicBoolean freedUnderThePass = new AtomicBoolean(true);
        device.after(7, () -> {
            closer.start();
            while (closer.getState() != Thread.State.WAITING && closer.isAlive()) {
                Thread.onSpinWait();
            }
            freedUnderThePass.set(tiny.memory.closed);
        });

        assertRefused(answer::text, "model has been closed");
        model.close();
        assertThat(freedUnderThePass).isFalse();
        assertThat(tiny.memory.closed).isTrue();
    }

    @Test
    void aClosedModelRefusesWorkAndCanBeClosedAgain(@TempDir Path folder) {
        Generation finished = model.complete("Once", SAMPLED);
        String text = finished.text();
        Generation unread = model.complete("Once");
        Generation started = model.complete("Once", SAMPLED);
        started.iterator().next();
        Conversation talk = model.conversation();
        talk.send("Hi", SAMPLED).text();

        model.close();
        model.close();

        List<Runnable> calls = List.of(
                unread::text,
                started::text,
                () -> model.chat("Hi"),
                () -> model.complete("Hi"),
                () -> model.complete(new int[] {1}),
                () -> model.score(new int[] {1, 2}, 2),
                model::conversation,
                model::tokenizer,
                model::layers,
                () -> talk.send("Hi"),
                () -> talk.save(folder.resolve("talk")));
        calls.forEach(call -> assertRefused(call::run, "model has been closed"));
        assertThat(finished.text()).isEqualTo(text);
        started.close();
        talk.close();
    }

    @Test
    void threadsThatShareAModelGetWhatEachWouldAlone() throws Exception {
        List<Callable<int[]>> calls = new ArrayList<>();
        for (int i = 0; i < 6; i++) {
            int[] prompt = TinyModel.tokens(i, 5 + 20 * i);
            calls.add(() -> model.complete(prompt, SAMPLED).tokens());
        }
        calls.add(() -> {
            try (Conversation talk = model.conversation()) {
                talk.send("Hi", SAMPLED);
                return talk.send("And?", SAMPLED).tokens();
            }
        });
        ExecutorService pool = Executors.newFixedThreadPool(calls.size());
        try {
            List<Future<int[]>> together = pool.invokeAll(calls);
            for (int i = 0; i < calls.size(); i++) {
                assertThat(together.get(i).get())
                        .isNotEmpty()
                        .isEqualTo(calls.get(i).call());
            }
        } finally {
            pool.shutdown();
        }
    }

    @Test
    void closingAmongBusyThreadsGivesEachAClearError(@TempDir Path folder) throws Exception {
        int threads = 4;
        CountDownLatch busy = new CountDownLatch(threads);
        ExecutorService pool = Executors.newFixedThreadPool(threads);
        try {
            List<Future<?>> workers = new ArrayList<>();
            for (int i = 0; i < threads; i++) {
                Path file = folder.resolve("talk" + i);
                workers.add(pool.submit(() -> {
                    for (boolean first = true; ; first = false) {
                        try (Conversation talk = model.conversation()) {
                            talk.send("Hi", SAMPLED);
                            talk.save(file);
                            if (first) {
                                busy.countDown();
                            }
                            talk.restore(file);
                        }
                    }
                }));
            }
            busy.await();
            model.close();
            for (Future<?> worker : workers) {
                assertThatThrownBy(worker::get)
                        .cause()
                        .isInstanceOf(PleatException.class)
                        .hasMessage("The model has been closed.");
            }
        } finally {
            pool.shutdown();
        }
    }
}
