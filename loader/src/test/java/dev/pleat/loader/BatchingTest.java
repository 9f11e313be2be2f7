package dev.pleat.loader;

import static dev.pleat.loader.TinyAdapters.shift;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.Workload;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BatchingTest extends SharedModelCase {
    @ParameterizedTest
    @CsvSource({"32, 200, 100", "3, 200, 0", "32, 8, 8", "32, 13, 4"})
    void anAnswerDoesNotDependOnItsCompanyOrTheRoom(int answers, int pages, int prefixPages) throws Exception {
        load(answers, pages, prefixPages);
        Random random = new Random(pages);
        Adapter[] own = {Adapter.none(), shift(model, 0.5f), Adapter.none()};
        Adapter[] reference = {Adapter.none(), shift(alone, 0.5f), Adapter.none()};
        List<Callable<List<Step>>> calls = new ArrayList<>();
        List<List<Step>> expected = new ArrayList<>();
        AtomicLong peak = new AtomicLong();
        for (int i = 0; i < 14; i++) {
            int[] prompt =
                    join(TinyModel.tokens(i % 2, random.nextInt(300)), TinyModel.tokens(9 + i, 1 + random.nextInt(70)));
            GenerationOptions.Builder options = upTo(1 + random.nextInt(100)).toBuilder()
                    .temperature(i % 4 == 3 ? 1 : 0)
                    .seed(i);
            expected.add(steps(
                    alone.complete(prompt, options.adapter(reference[i % 3]).build())));
            GenerationOptions asked = options.adapter(own[i % 3])
                    .draft(i % 5 == 0 ? Draft.promptLookup() : Draft.none())
                    .build();
            calls.add(() -> {
                Generation answer = model.complete(prompt, asked);
                answer.steps()
                        .forEach(step -> peak.accumulateAndGet(model.workload().cacheBytes(), Math::max));
                return steps(answer);
            });
        }

        ExecutorService threads = Executors.newCachedThreadPool();
        List<Future<List<Step>>> results = threads.invokeAll(calls);
        threads.shutdown();

        for (int i = 0; i < calls.size(); i++) {
            assertThat(results.get(i).get()).as("answer %d", i).isEqualTo(expected.get(i));
        }
        assertThat(peak.get()).isPositive().isLessThanOrEqualTo(pages * pageBytes);
        model.releaseCaches();
        assertThat(model.workload()).isEqualTo(new Workload(0, 0, 0, pages * pageBytes));
        assertThat(device.cacheBytes()).isZero();
    }

    @Test
    void onePassServesEveryAnswer() {
        load(32, 100, 0);
        List<Generation> answers = IntStream.range(0, 4)
                .mapToObj(i -> model.complete(TinyModel.tokens(i, 5), upTo(8)))
                .toList();
        answers.forEach(BatchingTest::begin);
        assertThat(model.workload().running()).isEqualTo(4);
        answers.forEach(Generation::tokens);

        // Each began one pass after the one before it.
        assertThat(device.passes()).isEqualTo(8 + 3);
    }

    @Test
    void aLongPromptLetsRunningAnswersGoOn() {
        load(32, 100, 0);
        Iterator<Step> running = begin(model.complete(TinyModel.tokens(1, 5), upTo(50)));
        begin(model.complete(TinyModel.tokens(2, 500), upTo(1)));
        int passes = device.passes();
        assertThat(passes).isEqualTo(1 + 4);

        for (int i = 1; i < passes; i++) {
            running.next();
        }
        assertThat(device.passes()).as("after reading a token for each of them").isEqualTo(passes);
    }

    @Test
    void oneAnswersFailureOrCancellationLeavesTheOthers() {
        load(32, 100, 0);
        Adapter adapter = shift(model, 1);
        int[] prompt = TinyModel.tokens(1, 10);
        Generation failing =
                model.complete(prompt, upTo(30).toBuilder().adapter(adapter).build());
        Generation cancelled = model.complete(prompt, upTo(30));
        Generation sound = model.complete(prompt, upTo(30));
        List.of(failing, cancelled, sound).forEach(BatchingTest::begin);
        adapter.close();
        device.after(2, cancelled::cancel);

        assertThat(steps(sound)).isEqualTo(steps(alone.complete(prompt, upTo(30))));
        assertThatThrownBy(failing::tokens).isInstanceOf(PleatException.class).hasMessageContaining("closed");
        assertThat(cancelled.finishReason()).isEqualTo(FinishReason.CANCELLED);
        assertThat(device.cacheBytes()).isZero();
    }

    @Test
    void virtualThreadsShareAModel() throws Exception {
        load(32, 100, 0);
        // This module is compiled for Java 17.
        ExecutorService threads = (ExecutorService)
                Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
        List<Callable<List<Step>>> calls = IntStream.range(0, 200)
                .<Callable<List<Step>>>mapToObj(i -> () -> steps(model.complete(TinyModel.tokens(i % 5, 3), upTo(10))))
                .toList();
        List<Future<List<Step>>> results = threads.invokeAll(calls);
        threads.shutdown();

        for (int i = 0; i < calls.size(); i++) {
            assertThat(results.get(i).get()).isEqualTo(steps(alone.complete(TinyModel.tokens(i % 5, 3), upTo(10))));
        }
    }
}
