package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolChoice;
import dev.pleat.runtime.internal.grammar.Lexicon;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.schema.JsonSchema;
import dev.pleat.runtime.internal.text.Language;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import dev.pleat.runtime.internal.tools.CallGrammar;
import dev.pleat.runtime.internal.tools.CallSyntax;
import dev.pleat.runtime.internal.tools.Dialect;
import dev.pleat.runtime.internal.tools.Turns;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Makes one model's prompts, and the structures of its answers. What only some requests need is built by the first. */
final class Prompter {
    private final Language language;
    private @Nullable Lexicon lexicon;
    private @Nullable Dialect dialect;

    Prompter(Language language) {
        this.language = language;
    }

    /** The ids that ask for the assistant's next turn. The template has written every marker, so none is added. */
    int[] chatPrompt(List<Message> messages, GenerationOptions options) {
        Map<String, Object> variables = new LinkedHashMap<>(language.specialTokens());
        variables.putAll(options.templateVariables());
        List<Tool> tools = offered(options);
        boolean plain = tools.isEmpty()
                && messages.stream().allMatch(message -> message.toolCalls().isEmpty() && message.toolCallId() == null);
        String text = plain
                ? language.requireTemplate().render(Turns.of(messages, false), true, variables)
                : dialect().prompt(messages, tools, variables);
        if (text.isEmpty() && !Request.saysNothing(messages)) {
            throw new PleatException(
                    "The chat template of " + language.name() + " writes nothing for these messages. Supply another.");
        }
        return language.requireCodec().encodeExactly(text);
    }

    /** Null if the answer may be any text. */
    @Nullable
    Structure structure(GenerationOptions options, boolean isChat) {
        Rule format = options.format().schema().map(JsonSchema::of).orElse(null);
        List<Tool> tools = callable(options);
        if (tools.isEmpty()) {
            return format == null ? null : new Structure(format, lexicon(), null);
        } else if (!isChat) {
            throw new PleatException("Tools reach a model through its chat template. Use chat, not raw completion.");
        }
        CallSyntax syntax = dialect().syntax();
        if (syntax == null) {
            throw new PleatException(
                    "The chat template of " + language.name() + " does not write a call as a name and then "
                            + "JSON arguments, so Pleat cannot hold it to a schema. Supply a template that does (LoadOptions.chatTemplate).");
        }
        CallGrammar calls = new CallGrammar(syntax, language.requireCodec(), tools, options, format);
        return new Structure(calls.answer(), lexicon(), calls);
    }

    private static List<Tool> offered(GenerationOptions options) {
        return options.toolChoice().equals(ToolChoice.none()) ? List.of() : options.tools();
    }

    private static List<Tool> callable(GenerationOptions options) {
        ToolChoice choice = options.toolChoice();
        List<Tool> tools = new ArrayList<>(offered(options));
        choice.name().ifPresent(name -> tools.removeIf(tool -> !tool.name().equals(name)));
        if (tools.isEmpty() && !choice.equals(ToolChoice.auto()) && !choice.equals(ToolChoice.none())) {
            throw new PleatException(choice.name()
                    .map(name -> "The tool choice names " + name
                            + ", which is not among the tools. Offer it, or name another.")
                    .orElse("The tool choice requires a call, but there are no tools. Offer at least one."));
        }
        return tools;
    }

    private synchronized Lexicon lexicon() {
        if (lexicon == null) {
            lexicon = new Lexicon(language.requireCodec());
        }
        return lexicon;
    }

    private synchronized Dialect dialect() {
        if (dialect == null) {
            TextCodec codec = language.requireCodec();
            List<String> stops = language.stopTokens(GenerationOptions.defaults()).stream()
                    .map(codec::tokenOf)
                    .filter(Objects::nonNull)
                    .collect(Collectors.toList());
            dialect = new Dialect(language.requireTemplate(), language.specialTokens(), stops);
        }
        return dialect;
    }
}
