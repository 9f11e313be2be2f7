package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import java.math.BigDecimal;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One schema in a document, and its place. It reads keywords, and refuses those that are malformed or not guaranteed. */
final class Node {
    private static final int LARGEST_EXPONENT = 400;

    /** The keywords that speak of each type alone. */
    static final Map<String, Set<String>> KEYWORDS_BY_TYPE = Map.of(
            "object", words("properties required additionalProperties propertyNames minProperties maxProperties"),
            "array", words("items prefixItems additionalItems minItems maxItems uniqueItems"),
            "string", words("minLength maxLength pattern format"),
            "number", words("minimum maximum exclusiveMinimum exclusiveMaximum multipleOf"));

    private static final Set<String> GENERAL = words("type enum const anyOf oneOf allOf $ref $defs definitions");
    private static final Set<String> ANNOTATIONS = words(
            "title description default examples example deprecated readOnly "
                    + "writeOnly $comment $schema contentMediaType contentEncoding contentSchema discriminator nullable");

    private final String subject;
    private final String place;
    private final JsonObject keywords;

    /** @param subject what to call the document in an error */
    Node(String subject, String place, JsonElement json) {
        this.subject = subject;
        this.place = place;
        keywords = json instanceof JsonObject object ? object : new JsonObject();
        if (!json.isJsonObject() && !Json.isBoolean(json)) {
            throw new PleatException(
                    subject + " is malformed at " + place + ": a schema must be an object or a boolean.");
        } else if (!json.isJsonObject() && !json.getAsBoolean()) {
            keywords.add("enum", new JsonArray());
        }
        for (String keyword : keywords.keySet()) {
            if (!GENERAL.contains(keyword)
                    && !ANNOTATIONS.contains(keyword)
                    && !keyword.startsWith("x-")
                    && !(keyword.equals("$id") && place.equals("#"))
                    && KEYWORDS_BY_TYPE.values().stream().noneMatch(known -> known.contains(keyword))) {
                throw refusal(keyword, "Pleat does not enforce that keyword");
            }
        }
    }

    private static Set<String> words(String text) {
        return Set.of(text.split(" "));
    }

    /** A schema that the document implies here, without spelling it out. */
    Node implied(String json) {
        return new Node(subject, place, JsonParser.parseString(json));
    }

    Node without(String keyword) {
        JsonObject rest = new JsonObject();
        keywords.asMap().forEach(rest::add);
        rest.remove(keyword);
        return new Node(subject, place, rest);
    }

    boolean has(String keyword) {
        return keywords.has(keyword);
    }

    /** The value of a keyword that it has. */
    JsonElement get(String keyword) {
        return keywords.get(keyword);
    }

    /** The keyword's schema, or none. */
    List<Node> child(String keyword) {
        return has(keyword) ? List.of(new Node(subject, place + "/" + keyword, get(keyword))) : List.of();
    }

    List<Node> children(String keyword) {
        List<Node> children = new ArrayList<>();
        for (JsonElement json : list(keyword)) {
            children.add(new Node(subject, place + "/" + keyword + "/" + children.size(), json));
        }
        return children;
    }

    Map<String, Node> properties() {
        Map<String, Node> properties = new LinkedHashMap<>();
        if (has("properties")) {
            require(get("properties").isJsonObject(), "properties", "an object");
            get("properties").getAsJsonObject().asMap().forEach((name, json) -> {
                String step = name.replace("~", "~0").replace("/", "~1");
                properties.put(name, new Node(subject, place + "/properties/" + step, json));
            });
        }
        return properties;
    }

    /** What its {@code $ref} points to. */
    Node target(JsonElement document) {
        String reference = string("$ref");
        if (!reference.equals("#") && !reference.startsWith("#/")) {
            throw refusal("$ref", "only pointers into the same document, such as #/$defs/name, are followed");
        }
        String pointer = percentDecoded(reference);
        JsonElement json = document;
        String[] steps = pointer.split("/", -1);
        for (int i = 1; i < steps.length; i++) {
            String step = steps[i].replace("~1", "/").replace("~0", "~");
            if (json instanceof JsonArray array
                    && step.matches("0|[1-9][0-9]{0,8}")
                    && Integer.parseInt(step) < array.size()) {
                json = array.get(Integer.parseInt(step));
            } else {
                require(json instanceof JsonObject object && object.has(step), "$ref", "a place that exists");
                json = json.getAsJsonObject().get(step);
            }
        }
        return new Node(subject, pointer, json);
    }

    private static String percentDecoded(String reference) {
        try {
            return "#" + new URI(reference).getFragment();
        } catch (URISyntaxException e) {
            return reference; // generators leave names such as Map(String,List<Long>) as they are
        }
    }

    List<JsonElement> list(String keyword) {
        require(!has(keyword) || get(keyword).isJsonArray(), keyword, "an array");
        return has(keyword) ? get(keyword).getAsJsonArray().asList() : List.of();
    }

    List<String> strings(String keyword) {
        require(list(keyword).stream().allMatch(Json::isString), keyword, "an array of strings");
        return list(keyword).stream().map(JsonElement::getAsString).collect(Collectors.toList());
    }

    String string(String keyword) {
        require(Json.isString(get(keyword)), keyword, "a string");
        return get(keyword).getAsString();
    }

    boolean flag(String keyword) {
        require(!has(keyword) || Json.isBoolean(get(keyword)), keyword, "true or false");
        return has(keyword) && get(keyword).getAsBoolean();
    }

    BigDecimal number(String keyword) {
        require(Json.isNumber(get(keyword)), keyword, "a number");
        BigDecimal number = get(keyword).getAsBigDecimal();
        if (Math.abs(number.scale()) > LARGEST_EXPONENT || number.precision() > LARGEST_EXPONENT) {
            throw refusal(keyword, "it has more than " + LARGEST_EXPONENT + " digits");
        }
        return number;
    }

    /** A count beyond an int is beyond any context too. */
    int count(String keyword, int otherwise) {
        if (!has(keyword)) {
            return otherwise;
        }
        BigDecimal count = number(keyword);
        require(
                count.signum() == 0
                        || (count.signum() > 0 && count.stripTrailingZeros().scale() <= 0),
                keyword,
                "a whole number, 0 or more");
        return count.min(BigDecimal.valueOf(Integer.MAX_VALUE)).intValue();
    }

    void require(boolean valid, String keyword, String expected) {
        if (!valid) {
            String given = get(keyword).toString();
            throw new PleatException(subject + " is malformed at " + place + ": " + keyword + " must be " + expected
                    + ", not " + (given.length() > 60 ? given.substring(0, 60) + "…" : given) + ".");
        }
    }

    <T> T guaranteed(String keyword, Supplier<T> construction) {
        try {
            return construction.get();
        } catch (Unsupported e) {
            throw refusal(keyword, String.valueOf(e.getMessage()));
        }
    }

    PleatException refusal(String keyword, String reason) {
        return new PleatException(subject + " has " + keyword + " at " + place + ", which cannot be guaranteed: "
                + reason + ". Remove it, and check the answer for it yourself.");
    }

    /** An implied node shares its place with another. */
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Node node && place.equals(node.place) && keywords.equals(node.keywords);
    }

    @Override
    public int hashCode() {
        return place.hashCode();
    }
}
