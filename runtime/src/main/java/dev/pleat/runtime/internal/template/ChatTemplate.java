package dev.pleat.runtime.internal.template;

import dev.pleat.kernels.PleatException;
import java.time.Clock;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;

/**
 * A model's Jinja chat template, rendered as transformers' {@code apply_chat_template} renders it. Immutable and
 * thread-safe.
 */
public final class ChatTemplate {
    private static final String REMEDY = "Correct the template or supply another.";

    private final String sourceName;
    private final Statement body;

    private ChatTemplate(String sourceName, Statement body) {
        this.sourceName = sourceName;
        this.body = body;
    }

    /**
     * Parses a template; {@code sourceName} says in errors where it came from.
     *
     * @throws PleatException if the source is malformed or uses a tag that is not supported
     */
    public static ChatTemplate parse(String sourceName, String source) {
        try {
            return new ChatTemplate(sourceName, Parser.parse(source));
        } catch (TemplateError error) {
            throw failure(sourceName, "cannot be parsed", error, REMEDY);
        }
    }

    /**
     * Renders a conversation. Values are null, booleans, numbers, strings, lists and maps; maps are read in their
     * iteration order.
     *
     * @param variables {@code bos_token}, {@code eos_token}, {@code tools}, {@code enable_thinking} and the like
     * @throws PleatException if the template refuses the conversation, fails on it or runs past a limit
     */
    public String render(
            List<? extends Map<String, ?>> messages, boolean addGenerationPrompt, Map<String, ?> variables) {
        return render(messages, addGenerationPrompt, variables, Clock.system(ZoneId.systemDefault()));
    }

    String render(
            List<? extends Map<String, ?>> messages,
            boolean addGenerationPrompt,
            Map<String, ?> variables,
            Clock clock) {
        try {
            Inputs inputs = new Inputs(messages, addGenerationPrompt, variables);
            Budget budget = new Budget(inputs.characters(), messages.size());
            Scope scope = new Scope(budget);
            Globals.functions(clock).forEach(scope::set);
            inputs.variables().forEach(scope::set);
            Text output = new Text(budget);
            body.execute(scope, output);
            return output.toString();
        } catch (TemplateError.Raised raised) {
            throw new PleatException(
                    describe(sourceName, raised) + " refuses this conversation: " + raised.getMessage(), raised);
        } catch (TemplateError error) {
            throw failure(sourceName, "cannot be rendered", error, "Check the messages, or supply another template.");
        }
    }

    private static PleatException failure(String sourceName, String what, TemplateError error, String remedy) {
        return new PleatException(
                describe(sourceName, error) + " " + what + ": " + error.getMessage() + ". " + remedy, error);
    }

    private static String describe(String sourceName, TemplateError error) {
        return "The chat template of " + sourceName + (error.line() > 0 ? " (line " + error.line() + ")" : "");
    }
}
