package dev.pleat.langchain4j;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.langchain4j.model.chat.StreamingChatModel;
import dev.langchain4j.model.chat.response.ChatModelStreamingEvent;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.chat.response.CompleteResponse;
import dev.langchain4j.model.chat.response.PartialResponse;
import dev.langchain4j.service.AiServices;
import dev.langchain4j.service.TokenStream;
import dev.pleat.kernels.PleatException;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.Witness;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Flow;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;

class StreamingTest extends Fixture {
    private final List<String> pieces = new CopyOnWriteArrayList<>();
    private final CompletableFuture<ChatResponse> end = new CompletableFuture<>();

    interface Clerk {
        TokenStream answer(String question);
    }

    @Test
    void piecesMakeUpTheAnswer() {
        start(answer(limitedTo(12).streaming(), "a").onPartialResponse(pieces::add));
        assertThat(end.join().aiMessage().text())
                .isEqualTo(model.chat("a", limit(12)).text())
                .isEqualTo(String.join("", pieces));
        assertThat(pieces).hasSize(12);
    }

    @Test
    void cancellingTheHandleStopsTheAnswer() throws InterruptedException {
        start(answer(PleatChatModel.of(witness.model()).streaming(), "a")
                .onPartialResponseWithContext((piece, context) -> {
                    pieces.add(piece.text());
                    context.streamingHandle().cancel();
                }));
        assertThat(witness.next().wasCancelled()).isTrue();
        assertThat(pieces).hasSize(1);
        assertThat(end).isNotDone();
    }

    @Test
    void aRefusedPromptGoesToTheErrorHandler() {
        start(answer(limitedTo(1).streaming(), "a ".repeat(TinyChat.CONTEXT / 2)));
        assertThatThrownBy(end::join).hasCauseInstanceOf(PleatException.class).hasMessageContaining("context");
    }

    @Test
    void aStreamRunsTools() {
        Timetable timetable = new Timetable();
        start(AiServices.builder(Clerk.class)
                .streamingChatModel(limitedTo(120).streaming())
                .tools(timetable)
                .build()
                .answer("When?")
                .onPartialResponse(pieces::add));
        assertThat(end.join().aiMessage().text()).isNotEmpty().isEqualTo(String.join("", pieces));
        assertThat(timetable.asked).hasSize(1);
    }

    @Test
    void aSubscriberGetsWhatItAsksForUntilItCancels() throws InterruptedException {
        Reader reader = new Reader(2);
        PleatChatModel.of(witness.model()).streaming().chat(ask("a").build()).subscribe(reader);
        Witness.Chat chat = witness.next();
        assertThat(List.of(reader.signals.take(), reader.signals.take())).hasOnlyElementsOfType(PartialResponse.class);
        reader.subscription.cancel();
        assertThat(chat.wasCancelled()).isTrue();
        assertThat(reader.signals).isEmpty();
    }

    @Test
    void aSubscriberHearsTheEnd() throws InterruptedException {
        Reader reader = new Reader(Long.MAX_VALUE);
        limitedTo(1).streaming().chat(ask("a").build()).subscribe(reader);
        assertThat(reader.signals.take()).isInstanceOf(PartialResponse.class);
        assertThat(reader.signals.take()).isInstanceOf(CompleteResponse.class);
        assertThat(reader.signals.take()).isEqualTo("complete");
    }

    private static TokenStream answer(StreamingChatModel chat, String question) {
        return AiServices.create(Clerk.class, chat).answer(question);
    }

    private void start(TokenStream stream) {
        stream.onCompleteResponse(end::complete)
                .onError(end::completeExceptionally)
                .start();
    }

    private static final class Reader implements Flow.Subscriber<ChatModelStreamingEvent> {
        final BlockingQueue<Object> signals = new LinkedBlockingQueue<>();
        final long demand;
        Flow.Subscription subscription;

        Reader(long demand) {
            this.demand = demand;
        }

        @Override
        public void onSubscribe(Flow.Subscription given) {
            subscription = given;
            given.request(demand);
        }

        @Override
        public void onNext(ChatModelStreamingEvent event) {
            signals.add(event);
        }

        @Override
        public void onError(Throwable failure) {
            signals.add(failure);
        }

        @Override
        public void onComplete() {
            signals.add("complete");
        }
    }
}
