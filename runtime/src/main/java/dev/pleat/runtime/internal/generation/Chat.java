package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Variant;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A conversation. The history is the truth and the sequence only a cache of it: each turn renders the whole history and
 * reuses the leading tokens that match, so no cancellation or failure can put the two at odds.
 */
final class Chat implements Conversation {
    /** A reply that is not in the history yet, and the messages that it answers. */
    private record Turn(List<Message> messages, Answer reply) {}

    private final EngineModel model;
    private final Engine engine;
    private final Variant variant;
    private final ConversationOptions options;
    private final ReentrantLock lock = new ReentrantLock();
    private List<Message> history = new ArrayList<>();
    private Sequence sequence;
    private volatile @Nullable Turn pending;
    private volatile boolean closed;

    Chat(EngineModel model, ConversationOptions options) {
        this.model = model;
        this.options = options;
        engine = model.engine();
        variant = engine.variant(options.generation().adapter().orElse(null));
        sequence = variant.newSequence();
        options.system().ifPresent(system -> history.add(Message.system(system)));
    }

    @Override
    public Generation send(List<Message> added, GenerationOptions overrides) {
        GenerationOptions settings =
                overrides.orElse(options.generation()).orElse(model.language().defaults());
        lock.lock();
        try {
            requireOpen();
            if (Request.saysNothing(added)) {
                throw Request.empty();
            }
            finishTurn();
            List<Message> messages = new ArrayList<>(history);
            messages.addAll(added);
            Request request = model.request(fit(messages, settings), false, settings);
            Answer reply = new Answer(model, request, sequence);
            pending = new Turn(messages, reply);
            return reply;
        } finally {
            lock.unlock();
        }
    }

    /** The prompt for the messages, less the turns that had to go. */
    private int[] fit(List<Message> messages, GenerationOptions settings) {
        int context = engine.contextLength();
        int first = systemMessages(messages);
        int[] prompt = model.prompter().chatPrompt(messages, settings);
        int most = context - Math.max(1, Math.min(settings.maxTokens(), context / 4));
        if (options.dropOldestTurns() && prompt.length > most) {
            // Dropping a turn voids the cache after it, so free enough that the next few turns need not drop again.
            for (int turns = laterTurns(messages).length;
                    turns > 0 && prompt.length > (turns > 1 ? context / 2 : most);
                    turns--) {
                messages.subList(first, laterTurns(messages)[0]).clear();
                prompt = model.prompter().chatPrompt(messages, settings);
            }
        }
        if (prompt.length >= context && messages.size() > first + 1) {
            throw new PleatException("The conversation has grown to " + prompt.length + " tokens, which leaves no room "
                    + "for an answer in the context of " + context + ". Clear it, or let it drop its oldest turns.");
        }
        return prompt;
    }

    /** Where each turn but the first begins. A turn runs from a user's message through any calls and their results. */
    private static int[] laterTurns(List<Message> messages) {
        return IntStream.range(systemMessages(messages) + 1, messages.size())
                .filter(i -> messages.get(i).role().equals("user"))
                .toArray();
    }

    private static int systemMessages(List<Message> messages) {
        return !messages.isEmpty() && messages.get(0).role().equals("system") ? 1 : 0;
    }

    /** Runs the pending reply to its end and records its turn. A failure that its reader has seen is not thrown again. */
    private void finishTurn() {
        Turn turn = pending;
        if (turn == null) {
            return;
        }
        try {
            Answer reply = turn.reply();
            if (!reply.hasFailed()
                    && (reply.finishReason() != FinishReason.CANCELLED
                            || !reply.text().isEmpty()
                            || !reply.toolCalls().isEmpty())) {
                history = turn.messages();
                history.add(Message.assistant(reply.text(), reply.toolCalls()));
            }
        } finally {
            pending = null;
        }
        requireNotClosed();
    }

    @Override
    public List<Message> history() {
        lock.lock();
        try {
            requireNotClosed();
            Turn turn = pending;
            if (turn != null && turn.reply().hasEnded()) {
                finishTurn();
            }
            return Collections.unmodifiableList(new ArrayList<>(history));
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void clear() {
        cancelTurn();
        lock.lock();
        try {
            requireOpen();
            abandonTurn();
            history.subList(systemMessages(history), history.size()).clear();
            sequence.truncate(0);
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void save(Path file) {
        lock.lock();
        try {
            requireOpen();
            finishTurn();
            // A cache that another adapter made for one turn is of no use to the conversation that restores the file.
            try (Sequence empty = variant.newSequence()) {
                Sequence saved = sequence.variant().equals(variant) ? sequence : empty;
                ConversationFile.write(file, variant.fingerprint(), history, saved);
            }
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void restore(Path file) {
        lock.lock();
        try {
            requireOpen();
            Sequence spare = variant.newSequence();
            try {
                List<Message> messages = ConversationFile.read(file, variant.fingerprint(), spare);
                abandonTurn();
                history = messages;
                Sequence restored = spare;
                spare = sequence;
                sequence = restored;
            } finally {
                spare.close();
            }
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void close() {
        closed = true;
        cancelTurn();
        lock.lock();
        try {
            abandonTurn();
            sequence.close();
        } finally {
            lock.unlock();
        }
    }

    /** Forgets the cache, unless the conversation is in use. */
    void releaseCache() {
        if (!lock.tryLock()) {
            return;
        }
        try {
            Turn turn = pending;
            if (!closed && (turn == null || turn.reply().hasStopped())) {
                sequence.close();
                sequence = variant.newSequence();
            }
        } catch (PleatException closedMeanwhile) {
            // The model or the adapter has closed, which the conversation's next call will say.
        } finally {
            lock.unlock();
        }
    }

    /** Needs no lock, which a thread that is finishing the reply may hold. */
    private void cancelTurn() {
        Turn turn = pending;
        if (turn != null) {
            turn.reply().cancel();
        }
    }

    private void abandonTurn() {
        Turn turn = pending;
        if (turn != null) {
            turn.reply().close();
            pending = null;
        }
    }

    private void requireOpen() {
        requireNotClosed();
        engine.requireOpen();
    }

    private void requireNotClosed() {
        if (closed) {
            throw new PleatException("The conversation has been closed.");
        }
    }
}
