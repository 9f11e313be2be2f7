package dev.pleat.langchain4j;

import dev.langchain4j.model.chat.response.ChatModelStreamingEvent;
import dev.langchain4j.model.chat.response.CompleteResponse;
import java.util.concurrent.CancellationException;
import java.util.concurrent.Flow;
import org.jspecify.annotations.Nullable;

/** Gives a subscriber an answer's events as it asks for them. The answer waits while it does not. */
final class AnswerSubscription implements Flow.Subscription {
    private final AnswerStream stream;
    private final Flow.Subscriber<? super ChatModelStreamingEvent> subscriber;
    private long demand;
    private @Nullable IllegalArgumentException misuse;

    AnswerSubscription(AnswerStream stream, Flow.Subscriber<? super ChatModelStreamingEvent> subscriber) {
        this.stream = stream;
        this.subscriber = subscriber;
    }

    void start() {
        subscriber.onSubscribe(this);
        Background.run(() -> stream.deliver(this::send, subscriber::onError));
    }

    @Override
    public synchronized void request(long count) {
        if (count <= 0) {
            misuse = new IllegalArgumentException("A subscriber must request at least 1 event, not " + count + ".");
        } else {
            demand += Math.min(count, Long.MAX_VALUE - demand);
        }
        notifyAll();
    }

    @Override
    public synchronized void cancel() {
        stream.cancel();
        notifyAll();
    }

    private void send(ChatModelStreamingEvent event) {
        if (awaitDemand()) {
            subscriber.onNext(event);
            if (event instanceof CompleteResponse && !stream.isCancelled()) {
                subscriber.onComplete();
            }
        }
    }

    /** Whether the next event is still wanted. */
    private synchronized boolean awaitDemand() {
        try {
            while (demand == 0 && misuse == null && !stream.isCancelled()) {
                wait();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("The answer was interrupted.");
        }
        if (misuse != null) {
            throw misuse;
        }
        demand--;
        return !stream.isCancelled();
    }
}
