package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.loader.LoadOptions;
import java.util.Optional;
import picocli.CommandLine.Option;

/** The flags that say how much a language model holds of a chat, and how the chat is laid out. */
final class ContextFlags {
    @Option(
            names = "--context",
            order = 19,
            paramLabel = "N",
            description = "Hold at most N tokens of prompt and answer. Default: the model's limit.")
    Optional<Integer> length = Optional.empty();

    @Option(
            names = "--chat-template",
            order = 20,
            paramLabel = "FILE",
            description = "Use this Jinja template in place of the model's own.")
    Optional<String> chatTemplate = Optional.empty();

    /** @throws IllegalArgumentException if the length is out of range */
    LoadOptions.Builder addTo(LoadOptions.Builder options, Console console) {
        length.ifPresent(options::contextLength);
        chatTemplate.ifPresent(file -> options.chatTemplate(TextInput.readWithoutMark(file, console)));
        return options;
    }
}
