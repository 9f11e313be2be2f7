package dev.pleat.loader;

import static dev.pleat.loader.TinyAdapters.shift;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Step;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SharedCacheTest extends SharedModelCase {
    @Test
    void aPromptReusesTheWholePagesOfOneThatBeganAlike() {
        load(32, 100, 100);
        int[] prefix = TinyModel.tokens(1, 200);
        int[] second = join(prefix, new int[] {4, 5, 6});
        assertThat(model.complete(join(prefix, new int[] {7}), upTo(70))
                        .timings()
                        .prefillTokens())
                .isEqualTo(201);
        assertThat(model.workload().cacheBytes()).isEqualTo(3 * pageBytes);

        Generation answer = model.complete(second, upTo(20));
        begin(answer);
        assertThat(model.workload().cacheBytes())
                .as("three shared and one of its own")
                .isEqualTo(4 * pageBytes);
        assertThat(steps(answer)).isEqualTo(steps(alone.complete(second, upTo(20))));
        assertThat(answer.timings().prefillTokens()).isEqualTo(203 - 192);

        int[] wholePages = Arrays.copyOf(prefix, 192);
        assertThat(steps(model.complete(wholePages, upTo(3)))).isEqualTo(steps(alone.complete(wholePages, upTo(3))));
        GenerationOptions adapted = upTo(1).toBuilder().adapter(shift(model, 1)).build();
        assertThat(model.complete(second, adapted).timings().prefillTokens())
                .as("with other weights")
                .isEqualTo(203);
    }

    @Test
    void theLeastRecentlyUsedPrefixGoesFirst() {
        load(32, 100, 4);
        IntUnaryOperator read = seed ->
                model.complete(TinyModel.tokens(seed, 130), upTo(1)).timings().prefillTokens();

        assertThat(IntStream.of(1, 2, 1, 3, 1, 2).map(read)).containsExactly(130, 130, 2, 130, 2, 130);
    }

    @Test
    void conversationsShareTheirSystemMessageAndSurviveLosingTheirPages() {
        load(32, 8, 8);
        ConversationOptions options = ConversationOptions.builder()
                .system("Be brief. ".repeat(15))
                .generation(upTo(6))
                .build();
        Conversation first = model.conversation(options);
        Conversation second = model.conversation(options);
        Conversation expected = alone.conversation(options);
        List<Step> opening = steps(expected.send("Hi"));

        assertThat(steps(first.send("Hi"))).isEqualTo(opening);
        Generation reply = second.send("Hi");
        assertThat(steps(reply)).isEqualTo(opening);
        assertThat(reply.timings().prefillTokens()).isEqualTo(reply.promptTokens().length - 128);
        assertThat(steps(second.send("More"))).isEqualTo(steps(expected.send("More")));

        model.complete(TinyModel.tokens(1, 500), upTo(1)).tokens();
        Generation later = first.send("More");
        assertThat(steps(later)).isEqualTo(steps(alone.complete(later.promptTokens(), upTo(6))));
    }

    @Test
    void anAnswerThatNobodyReadsGivesWayAndGoesOnLater() {
        load(32, 8, 0);
        int[] prompt = TinyModel.tokens(1, 300);
        Generation unread = model.complete(prompt, upTo(40));
        begin(unread);
        int[] other = TinyModel.tokens(2, 400);

        assertThat(steps(model.complete(other, upTo(30)))).isEqualTo(steps(alone.complete(other, upTo(30))));
        assertThat(model.workload().cacheBytes()).isZero();
        assertThat(steps(unread)).isEqualTo(steps(alone.complete(prompt, upTo(40))));
    }

    @Test
    void answersThatOneThreadReadsInTurnWaitForRoomAndReadNothingTwice() {
        load(32, 8, 0);
        List<int[]> prompts = List.of(TinyModel.tokens(1, 300), TinyModel.tokens(2, 300), TinyModel.tokens(3, 300));
        prompts.forEach(prompt -> model.complete(prompt, upTo(100)).tokens());
        int oneByOne = device.passes();

        List<Generation> answers = prompts.stream()
                .map(prompt -> model.complete(prompt, upTo(100)))
                .toList();
        List<Iterator<Step>> readers =
                answers.stream().map(answer -> answer.steps().iterator()).toList();
        for (int i = 0; i < 100; i++) {
            readers.forEach(Iterator::next);
        }

        assertThat(device.passes() - oneByOne).isEqualTo(oneByOne);
        for (int i = 0; i < prompts.size(); i++) {
            assertThat(steps(answers.get(i))).isEqualTo(steps(alone.complete(prompts.get(i), upTo(100))));
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aReplyThatIsNotReadToItsEndHoldsNoPagesPastTheBound(boolean cancelled) {
        load(32, 8, 0);
        ConversationOptions options = ConversationOptions.builder()
                .generation(upTo(cancelled ? 50 : 2))
                .build();
        String question = "Why? ".repeat(50);
        List<Conversation> talks = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            talks.add(model.conversation(options));
            Generation reply = talks.get(i).send(question);
            begin(reply);
            assertThat(model.workload().cacheBytes()).isBetween(4 * pageBytes, 8 * pageBytes);
            if (cancelled) {
                reply.cancel();
            } else {
                model.complete(TinyModel.tokens(1, 3), upTo(2)).tokens(); // passes in which the reply ends
            }
        }
        model.releaseCaches();
        assertThat(model.workload().cacheBytes()).isZero();

        Generation later = talks.get(0).send("More");
        assertThat(steps(later)).isEqualTo(steps(alone.complete(later.promptTokens(), upTo(cancelled ? 50 : 2))));
    }

    @Test
    void aCacheTooSmallForOneContextIsRefused() {
        assertThatThrownBy(
                        () -> tiny().load(LoadOptions.builder().cacheBytes(1000).build()))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("1,000 bytes cannot hold one context of 512 tokens");
    }
}
