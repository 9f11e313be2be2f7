package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.ChatInput;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.PipedInput;
import dev.pleat.cli.internal.console.TypedInput;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;

@Command(
        description = {
            "Hold a conversation.",
            "Each line of input is a message, or one of the commands that /help lists. When the context is full,"
                    + " the oldest turns are forgotten."
        })
final class ChatCommand extends GeneratingCommand {
    record Result(List<Message> messages) {}

    private static final String HELP = """
            /save FILE  Save the conversation, with its cache
            /load FILE  Go on from a saved conversation
            /clear      Forget every turn
            /help       Show this
            /exit       Leave, as Ctrl-D does
            Ctrl-C stops an answer. Alt-Enter starts a new line. For a message that starts with /, type //.""";

    ChatCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        GenerationOptions generation = generationOptions();
        ConversationOptions.Builder options = ConversationOptions.builder().dropOldestTurns(true);
        systemMessage().ifPresent(options::system);
        try (Drafting drafting = loadDraft();
                LanguageModel model = load()) {
            options.generation(drafting.into(generation));
            requireChatTemplate(model);
            try (Conversation conversation = model.conversation(options.build())) {
                converse(model, conversation);
                if (json) {
                    console.json(new Result(conversation.history()));
                }
            }
        }
    }

    private void converse(LanguageModel model, Conversation conversation) {
        boolean interactive = console.isInteractive();
        if (interactive) {
            console.note("Chatting with " + model.name() + ". /help lists the commands, and Ctrl-D leaves.");
        }
        try (ChatInput input = interactive ? new TypedInput() : new PipedInput(console)) {
            for (String line = input.next(); line != null && !line.strip().equals("/exit"); line = input.next()) {
                try {
                    if (line.startsWith("/") && !line.startsWith("//")) {
                        obey(line.strip(), conversation);
                    } else if (!line.isBlank()) {
                        answer(line.startsWith("//") ? line.substring(1) : line, model, conversation, input);
                    }
                } catch (PleatException mistake) {
                    // A person can try again, but the rest of a script would build on the step that failed.
                    if (!interactive) {
                        throw mistake;
                    }
                    console.error(String.valueOf(mistake.getMessage()));
                }
            }
        }
    }

    private void answer(String message, LanguageModel model, Conversation conversation, ChatInput input) {
        int before = conversation.history().size();
        try (Generation answer = conversation.send(message)) {
            input.onInterrupt(answer::cancel);
            stream(answer, json ? console::draw : console::print);
            remarkOn(answer, model);
            if (answer.finishReason() == FinishReason.CANCELLED) {
                console.note("(stopped)");
            } else if (conversation.history().size() < before + 2) {
                console.warn("The context of " + model.contextLength()
                        + " tokens was full, so the oldest turns were forgotten.");
            }
        }
    }

    private void obey(String line, Conversation conversation) {
        String[] words = line.split("\\s+", 2);
        switch (words[0]) {
            case "/save" -> {
                conversation.save(file(words));
                console.note("Saved " + conversation.history().size() + " messages.");
            }
            case "/load" -> {
                conversation.restore(file(words));
                console.note("Loaded " + conversation.history().size() + " messages.");
            }
            case "/clear" -> {
                conversation.clear();
                console.note("Cleared.");
            }
            case "/help" -> console.note(HELP);
            default ->
                throw new PleatException(
                        "There is no command " + words[0] + ". /help lists them, and // starts a message with /.");
        }
    }

    private static Path file(String[] words) {
        if (words.length < 2) {
            throw new PleatException(words[0] + " needs a file, as in: " + words[0] + " rivers.chat");
        }
        // No shell has read this line.
        String name = words[1];
        return name.startsWith("~/") ? Path.of(System.getProperty("user.home"), name.substring(2)) : Path.of(name);
    }
}
