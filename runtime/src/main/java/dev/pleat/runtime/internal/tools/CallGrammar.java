package dev.pleat.runtime.internal.tools;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.ToolChoice;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import dev.pleat.runtime.internal.grammar.Words;
import dev.pleat.runtime.internal.schema.JsonSchema;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.ByteArrayOutputStream;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import org.jspecify.annotations.Nullable;

/** What an answer may be when tools are on offer, and how to take its calls apart. Immutable. */
public final class CallGrammar {
    private static final String ID_CHARACTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
    private static final Random RANDOM = new SecureRandom();

    /** A model that ends its last call's line is not thereby bound to another. */
    private static final Rule LINE_END = Words.of(List.of("", "\n"));

    private final Spelling open;
    private final Spelling close;
    private final @Nullable Spelling joint;
    private final int[] trigger;

    /** Each tool's name, with all that stands between it and the arguments. */
    private final Map<String, Spelling> heads = new LinkedHashMap<>();

    private final Rule call;
    private final Rule calls;
    private final boolean forced;
    private final @Nullable Rule format;
    private final boolean onlyAtStart;

    /**
     * @param tools those that may be called
     * @param format what an answer without calls must be, or null for any text
     */
    public CallGrammar(
            CallSyntax syntax, TextCodec codec, List<Tool> tools, GenerationOptions options, @Nullable Rule format) {
        this.format = format;
        forced = !options.toolChoice().equals(ToolChoice.auto());
        onlyAtStart = forced || format != null || syntax.isBare();
        open = Spelling.of(syntax.open(), codec);
        close = Spelling.of(syntax.close(), codec);
        boolean several =
                options.parallelToolCalls() && !options.toolChoice().name().isPresent();
        joint = several && syntax.joint() != null ? Spelling.of(syntax.joint(), codec) : null;
        trigger = open.symbols()[0] >= Rule.MARKER
                ? Arrays.copyOf(open.symbols(), 1)
                : Spelling.of(syntax.trigger(), codec).symbols();
        if (tools.size() > Rules.MOST_ALTERNATIVES) {
            throw new PleatException(
                    "There are " + tools.size() + " tools. Offer at most " + Rules.MOST_ALTERNATIVES + ".");
        }
        List<Rule> each = new ArrayList<>();
        for (Tool tool : tools) {
            Spelling head = Spelling.of(tool.name() + syntax.middle(), codec);
            heads.put(tool.name(), head);
            each.add(Rules.then(head, JsonSchema.ofArguments(tool.parameters(), tool.name())));
        }
        call = Objects.requireNonNull(Rules.anyOf(each));
        calls = Rules.sequence(open, call, new Ending(this));
    }

    /** The rule for the whole answer. */
    public Rule answer() {
        if (forced) {
            return calls;
        }
        return format == null ? new Prose(this, 0) : Objects.requireNonNull(Rules.either(format, calls));
    }

    Rule calls() {
        return calls;
    }

    boolean isOnlyAtStart() {
        return onlyAtStart;
    }

    /** Whether the symbol may stand before a call without being text. */
    boolean isLead(int symbol) {
        boolean space = symbol == ' ' || symbol == '\n' || symbol == '\r' || symbol == '\t';
        return space || (onlyAtStart && symbol >= Rule.MARKER && symbol != trigger[0]);
    }

    /** Whether so many symbols that fit {@link #calls} are a call, even if the answer breaks off. */
    boolean commits(int symbols) {
        return forced || symbols >= trigger.length;
    }

    /** The calls whose arguments are whole, in symbols that fit {@link #calls}. */
    List<ToolCall> read(List<Integer> symbols) {
        List<ToolCall> found = new ArrayList<>();
        for (int at = open.length(); at < symbols.size(); ) {
            int from = at;
            Map.Entry<String, Spelling> head = heads.entrySet().stream()
                    .filter(entry -> beginsCall(entry.getValue(), symbols.subList(from, symbols.size())))
                    .findFirst()
                    .orElse(null);
            int end = head == null
                    ? -1
                    : endOfObject(symbols, at + head.getValue().length());
            if (head == null || end < 0) {
                break;
            }
            found.add(new ToolCall(
                    newId(),
                    head.getKey(),
                    text(symbols.subList(at + head.getValue().length(), end))));
            at = joint == null ? symbols.size() : end + joint.length();
        }
        return found;
    }

    private static boolean beginsCall(Spelling head, List<Integer> symbols) {
        Rule rule = head;
        for (int i = 0; rule != null && i < Math.min(head.length(), symbols.size()); i++) {
            rule = rule.next(symbols.get(i));
        }
        return rule != null && symbols.size() > head.length() && symbols.get(head.length()) == '{';
    }

    private static int endOfObject(List<Integer> symbols, int start) {
        boolean quoted = false;
        for (int at = start, depth = 0; at < symbols.size(); ) {
            int symbol = symbols.get(at);
            at += symbol == '\\' ? 2 : 1;
            quoted ^= symbol == '"';
            depth += quoted ? 0 : symbol == '{' ? 1 : symbol == '}' ? -1 : 0;
            if (depth == 0) {
                return at;
            }
        }
        return -1;
    }

    static String text(List<Integer> bytes) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        bytes.forEach(out::write);
        return new String(out.toByteArray(), UTF_8);
    }

    private static String newId() {
        StringBuilder id = new StringBuilder();
        RANDOM.ints(CallSyntax.ID_LENGTH, 0, ID_CHARACTERS.length()).forEach(i -> id.append(ID_CHARACTERS.charAt(i)));
        return id.toString();
    }

    /** What follows a call's arguments. */
    private record Ending(CallGrammar grammar) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            Spelling joint = grammar.joint;
            if (joint == null) {
                return grammar.close.next(symbol);
            }
            return Rules.next(
                    List.of(Rules.then(grammar.close, LINE_END), Rules.sequence(joint, grammar.call, this)), symbol);
        }

        @Override
        public boolean canEnd() {
            return grammar.close.canEnd();
        }
    }

    /** Free text that ends in {@code matched} symbols of the trigger, or in which no call can begin if that is negative. */
    private record Prose(CallGrammar grammar, int matched) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            int[] trigger = grammar.trigger;
            if (matched < 0 || (matched == 0 && grammar.isLead(symbol))) {
                return this;
            } else if (symbol != trigger[matched]) {
                return grammar.onlyAtStart ? new Prose(grammar, -1) : afterFalseStart(symbol);
            } else if (matched + 1 < trigger.length) {
                return new Prose(grammar, matched + 1);
            }
            return follow(grammar.calls, 0, trigger.length);
        }

        private @Nullable Rule afterFalseStart(int symbol) {
            return matched == 0
                    ? this
                    : follow(new Prose(grammar, 0), 1, matched).next(symbol);
        }

        private Rule follow(Rule start, int from, int to) {
            Rule rule = start;
            for (int i = from; i < to; i++) {
                rule = Objects.requireNonNull(rule.next(grammar.trigger[i]));
            }
            return rule;
        }

        @Override
        public boolean canEnd() {
            return true;
        }
    }
}
