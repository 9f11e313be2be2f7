package dev.pleat.runtime.internal.tools;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.template.ChatTemplate;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * How one chat template deals with tools, found by rendering made-up calls. A template that does not both list tools and
 * write calls is given them as plain messages, by {@link HermesTurns}. Immutable.
 */
public final class Dialect {
    private static final String QUESTION = "pleat_question";
    private static final String ANSWER = "pleat_answer";
    private static final List<String> NAMES = List.of("pleat_first", "pleat_second");
    private static final List<String> IDS = List.of("pleatId01", "pleatId02");
    private static final String ARGUMENTS = "{\"pleat_key\": \"pleat_value\"}";
    private static final String PARAMETERS = "{\"type\": \"object\", \"properties\": {\"pleat_key\": "
            + "{\"type\": \"string\", \"description\": \"A key.\"}}, \"required\": [\"pleat_key\"]}";

    // What stands for a name and for arguments in the outline of a turn.
    private static final String NAME = "\1";
    private static final String JSON = "\2";
    private static final Pattern ONE_CALL = Pattern.compile("([^\1\2]+)\1([^\1\2]*)\2([^\1\2]*)");

    private final ChatTemplate template;
    private final Map<String, ?> variables;
    private final Collection<String> stops;
    private final boolean takesSystem;
    private final boolean argumentsAsText;
    private final boolean knowsTools;
    private final @Nullable CallSyntax syntax;

    /**
     * @param variables what every rendering is given, such as {@code bos_token}
     * @param stops the spellings of the tokens that end an answer
     */
    public Dialect(ChatTemplate template, Map<String, ?> variables, Collection<String> stops) {
        this.template = template;
        this.variables = variables;
        this.stops = stops;
        takesSystem = attempt(List.of(Message.system(ANSWER), Message.user(QUESTION)), true, false)
                .contains(ANSWER);
        argumentsAsText = !turn(calling(1), false).contains(NAMES.get(0));
        knowsTools = attempt(List.of(Message.user(QUESTION)), true, false).contains(NAMES.get(1))
                && turn(calling(1), argumentsAsText).contains("pleat_value");
        syntax = knowsTools ? derive() : CallSyntax.HERMES;
    }

    /** Whether the template itself is given the tools, the calls and their results. */
    public boolean knowsTools() {
        return knowsTools;
    }

    /** Null if the template writes calls in some other way than as a name and JSON arguments. */
    public @Nullable CallSyntax syntax() {
        return syntax;
    }

    /** The prompt for the assistant's next turn. */
    public String prompt(List<Message> messages, List<Tool> tools, Map<String, ?> given) {
        if (knowsTools) {
            return template.render(Turns.of(messages, argumentsAsText), true, Turns.withTools(given, tools));
        }
        return template.render(Turns.of(HermesTurns.of(messages, tools, takesSystem), false), true, given);
    }

    private @Nullable CallSyntax derive() {
        Matcher one = ONE_CALL.matcher(outline(1));
        if (!one.matches()) {
            return null;
        }
        String first = one.group(1) + NAME + one.group(2) + JSON;
        String last = NAME + one.group(2) + JSON + one.group(3);
        String two = outline(2);
        boolean repeats = two.startsWith(first) && two.endsWith(last) && two.length() > first.length() + last.length();
        String joint = repeats ? two.substring(first.length(), two.length() - last.length()) : NAME;
        CallSyntax found = new CallSyntax(
                one.group(1), one.group(2), one.group(3), joint.contains(NAME) || joint.contains(JSON) ? null : joint);
        return found.trigger().isEmpty() ? null : found;
    }

    /** What the model itself would write of a turn with this many calls, with marks for their names, arguments and ids. */
    private String outline(int calls) {
        String text = turn(calling(calls), argumentsAsText);
        String[] plain = turn(Message.assistant(ANSWER), false).split(ANSWER, -1);
        String head = plain.length == 2 && text.startsWith(plain[0])
                ? plain[0]
                : afterQuestion(attempt(List.of(Message.user(QUESTION)), true, false));
        if (!text.startsWith(head)) {
            return "";
        }
        text = text.substring(head.length());
        if (plain.length == 2 && text.endsWith(plain[1])) {
            text = text.substring(0, text.length() - plain[1].length());
        }
        for (String stop : stops) {
            text = text.contains(stop) ? text.substring(0, text.indexOf(stop)) : text;
        }
        String id = String.join("", Collections.nCopies(CallSyntax.ID_LENGTH, String.valueOf(CallSyntax.ID)));
        return text.trim()
                .replaceAll(String.join("|", NAMES), NAME)
                .replaceAll(String.join("|", IDS), id)
                .replaceAll("\\{[ \t\n]*\"pleat_key\": *\"pleat_value\"[ \t\n]*\\}", JSON);
    }

    private static Message calling(int count) {
        List<ToolCall> calls = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            calls.add(new ToolCall(IDS.get(i), NAMES.get(i), ARGUMENTS));
        }
        return Message.assistant("", calls);
    }

    private String turn(Message reply, boolean asText) {
        return afterQuestion(attempt(List.of(Message.user(QUESTION), reply), false, asText));
    }

    private static String afterQuestion(String text) {
        return text.contains(QUESTION) ? text.substring(text.lastIndexOf(QUESTION) + QUESTION.length()) : "";
    }

    /** The rendering, or nothing if the template will not have these messages, which is an answer too. */
    private String attempt(List<Message> messages, boolean addGenerationPrompt, boolean asText) {
        List<Tool> tools = NAMES.stream()
                .map(name -> new Tool(name, "A tool.", PARAMETERS))
                .collect(Collectors.toList());
        try {
            return template.render(Turns.of(messages, asText), addGenerationPrompt, Turns.withTools(variables, tools));
        } catch (PleatException refused) {
            return "";
        }
    }
}
