package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.schema.Json;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(description = "Stream one answer.")
final class RunCommand extends GeneratingCommand {
    record Result(
            String text,
            int[] promptTokens,
            int[] tokens,
            List<ToolCall> toolCalls,
            String finishReason,
            String backend,
            int draftedTokens,
            int acceptedTokens) {}

    @Parameters(index = "1", paramLabel = "PROMPT", description = "The message, or - to read it from standard input.")
    String prompt = "";

    @Option(names = "--raw", order = 1, description = "Continue the prompt as it is, without the chat template.")
    boolean raw;

    @Mixin
    StructureFlags structure = new StructureFlags();

    RunCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        requireUsage(
                !raw || (system == null && context.chatTemplate.isEmpty()),
                "--raw skips the chat template, so it cannot go with --system or --chat-template");
        requireUsage(!raw || structure.tools.isEmpty(), "--raw skips the chat template, so it cannot go with --tools");
        requireUsage(
                !structure.anyObject || structure.schema.isEmpty(), "Give --json-object or --json-schema, not both");
        requireUsage(structure.choice.isEmpty() || structure.tools.isPresent(), "--tool-choice needs --tools");
        long piped = Stream.of(Optional.of(prompt), context.chatTemplate, structure.schema, structure.tools)
                .filter(Optional.of(TextInput.STANDARD_INPUT)::equals)
                .count();
        requireUsage(
                piped < 2,
                "Only one of the prompt, the chat template, the schema and the tools can come from standard input");
        GenerationOptions options = structure.addTo(generationOptions(), console);
        String text = prompt.equals(TextInput.STANDARD_INPUT)
                ? TextInput.readForModel(prompt, console)
                : TextInput.argument(prompt, "The prompt", console);
        try (Drafting drafting = loadDraft();
                LanguageModel model = load();
                Generation answer = start(model, text, drafting.into(options))) {
            if (json) {
                console.json(new Result(
                        answer.text(),
                        answer.promptTokens(),
                        answer.tokens(),
                        answer.toolCalls(),
                        answer.finishReason().id(),
                        model.backend().id(),
                        answer.speculation().draftedTokens(),
                        answer.speculation().acceptedTokens()));
            } else {
                stream(answer, console::print);
                answer.toolCalls().forEach(this::print);
            }
            remarkOn(answer, model);
            boolean structured =
                    options.format().schema().isPresent() || !options.tools().isEmpty();
            if (structured && answer.finishReason() == FinishReason.LENGTH) {
                console.warn("The answer hit the length limit, so its JSON or its last call may be unfinished.");
            }
        }
    }

    /** A call takes one line, however the model spaced its arguments. */
    private void print(ToolCall call) {
        console.print("{\"name\": " + Json.quote(call.name()) + ", \"arguments\": "
                + Json.write(Json.read(call.arguments(), "A call")) + "}\n");
    }

    private Generation start(LanguageModel model, String text, GenerationOptions options) {
        if (raw || !model.hasTokenizer()) {
            return model.complete(text, options);
        }
        if (system == null && options.tools().isEmpty() && !model.hasChatTemplate()) {
            console.warn(model.name() + " has no chat template, so it continues the prompt as with --raw.");
            return model.complete(text, options);
        }
        requireChatTemplate(model);
        List<Message> messages = new ArrayList<>();
        systemMessage().map(Message::system).ifPresent(messages::add);
        messages.add(Message.user(text));
        return model.chat(messages, options);
    }
}
