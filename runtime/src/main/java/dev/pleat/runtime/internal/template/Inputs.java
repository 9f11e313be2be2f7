package dev.pleat.runtime.internal.template;

import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The caller's messages and variables, copied into template values and tidied as transformers tidies them. */
final class Inputs {
    private static final int MAX_DEPTH = 200;
    private static final List<String> REASONING_KEYS = List.of("reasoning_content", "thinking", "reasoning");

    private final Map<String, Object> variables = new HashMap<>();
    private long characters;

    Inputs(List<? extends Map<String, ?>> messages, boolean addGenerationPrompt, Map<String, ?> given) {
        if (messages.isEmpty()) {
            throw new TemplateError("the conversation has no messages");
        }
        variables.put("tools", Value.NONE);
        variables.put("documents", Value.NONE);
        given.forEach((name, value) -> variables.put(name, convert(value, 0)));
        List<Object> conversation = new ArrayList<>();
        for (Map<String, ?> message : messages) {
            conversation.add(message(message));
        }
        variables.put("messages", conversation);
        variables.put("add_generation_prompt", addGenerationPrompt);
    }

    Map<String, Object> variables() {
        return variables;
    }

    /** The total length of every string given. */
    long characters() {
        return characters;
    }

    /** Drops null fields, and offers any reasoning under both of the names that templates read. */
    private Map<Object, Object> message(Map<String, ?> given) {
        Map<Object, Object> fields = dictionary(given, 0);
        fields.values().removeIf(Value.NONE::equals);
        for (String key : REASONING_KEYS) {
            Object reasoning = fields.get(key);
            if (reasoning != null) {
                Map<Object, Object> aliased = new LinkedHashMap<>();
                aliased.put("thinking", reasoning);
                aliased.putAll(fields);
                aliased.put("reasoning_content", reasoning);
                return aliased;
            }
        }
        return fields;
    }

    private Object convert(@Nullable Object value, int depth) {
        if (depth > MAX_DEPTH) {
            throw new TemplateError("a message or variable is nested more than " + MAX_DEPTH + " deep");
        }
        if (value == null) {
            return Value.NONE;
        } else if (value instanceof Boolean || value instanceof Double) {
            return value;
        } else if (value instanceof Number number) {
            return number(number);
        } else if (value instanceof CharSequence text) {
            characters += text.length();
            return text.toString();
        } else if (value instanceof Map<?, ?> map) {
            return dictionary(map, depth);
        } else if (value instanceof List<?> list) {
            List<Object> items = new ArrayList<>();
            list.forEach(item -> items.add(convert(item, depth + 1)));
            return items;
        }
        throw TemplateError.unsupported(
                "a message or variable holding a " + value.getClass().getName());
    }

    private Map<Object, Object> dictionary(Map<?, ?> map, int depth) {
        Map<Object, Object> entries = new LinkedHashMap<>();
        map.forEach((key, value) -> entries.put(convert(key, depth + 1), convert(value, depth + 1)));
        return entries;
    }

    /** Goes by the spelling, so that a JSON parser's lazy numbers keep 1 apart from 1.0, and 0.1f stays 0.1. */
    private static Object number(Number number) {
        String spelling = number.toString();
        if (!spelling.matches("-?[0-9]+")) {
            return Double.valueOf(spelling);
        }
        BigInteger integer = new BigInteger(spelling);
        return integer.bitLength() < Long.SIZE ? Long.valueOf(integer.longValue()) : integer;
    }
}
