package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Edits that leave JSON well formed, so that they reach the code that gives it a meaning. */
final class JsonEdits {
    private static final List<JsonElement> ODD = Stream.of(
                    "null",
                    "true",
                    "false",
                    "[]",
                    "{}",
                    "[[]]",
                    "[null]",
                    "[0]",
                    "\"\"",
                    "\"\\ud800\"",
                    "\"\\u0000\"",
                    "\"../x\"",
                    "0",
                    "0.5",
                    "-0.5",
                    "1e-45",
                    "1e38",
                    "1e400",
                    "1e-400",
                    "1e999999999")
            .map(JsonParser::parseString)
            .toList();

    /** A value, the key of the object or list that it is in, and its own key, which an item shares with its list. */
    private record Place(String within, String key, JsonElement value, Consumer<JsonElement> set, Runnable remove) {}

    private JsonEdits() {}

    /** The document, or null if an earlier edit has made it something else. */
    static JsonObject parse(byte[] file) {
        try {
            return JsonParser.parseString(new String(file, UTF_8)) instanceof JsonObject object ? object : null;
        } catch (JsonParseException e) {
            return null;
        }
    }

    static byte[] file(byte[] file, byte[] donor, Choices choices) {
        JsonObject root = parse(file);
        JsonObject other = parse(donor);
        if (root == null || other == null || choices.below(10) == 0) {
            return ByteEdits.text(file, donor, choices);
        }
        edit(root, other, choices);
        return root.toString().getBytes(UTF_8);
    }

    /** Changes one place of {@code root}, perhaps to what {@code donor} has in a like place. */
    static void edit(JsonObject root, JsonObject donor, Choices choices) {
        List<Place> all = descendants("", root);
        List<Place> gifts = descendants("", donor);
        if (all.isEmpty() || gifts.isEmpty()) {
            return;
        }
        Place place = choices.below(2) == 0 ? choices.among(all) : descend(root, choices);
        JsonElement value = place.value();
        switch (choices.below(10)) {
            case 0 -> place.remove().run();
            case 1 -> place.set().accept(choices.among(ODD).deepCopy());
            case 2, 3 -> graft(place, gifts, choices);
            case 4, 5 -> {
                List<Place> alike = gifts.stream()
                        .filter(gift -> gift.key().equals(place.key()))
                        .toList();
                place.set()
                        .accept(choices.among(alike.isEmpty() ? gifts : alike)
                                .value()
                                .deepCopy());
            }
            case 6 -> graft(new Place("", "", root, null, null), gifts, choices);
            default -> place.set().accept(varied(value, choices.among(gifts).value(), choices));
        }
    }

    private static JsonElement varied(JsonElement value, JsonElement gift, Choices choices) {
        if (value instanceof JsonArray array && !array.isEmpty()) {
            array.add(array.get(choices.below(array.size())).deepCopy());
            return array;
        }
        if (!(value instanceof JsonPrimitive primitive)) {
            return gift.deepCopy();
        }
        if (primitive.isBoolean()) {
            return new JsonPrimitive(!primitive.getAsBoolean());
        } else if (primitive.isNumber()) {
            return new JsonPrimitive(choices.insteadOf((long) primitive.getAsDouble()));
        }
        byte[] text = primitive.getAsString().getBytes(UTF_8);
        return new JsonPrimitive(new String(ByteEdits.text(text, text, choices), UTF_8));
    }

    /** Gives an object a member that it may have lacked. */
    private static void graft(Place place, List<Place> gifts, Choices choices) {
        List<Place> members =
                gifts.stream().filter(gift -> gift.within().equals(place.key())).toList();
        Place gift = choices.among(members.isEmpty() ? gifts : members);
        if (place.value() instanceof JsonObject object) {
            object.add(gift.key(), gift.value().deepCopy());
        } else {
            place.set().accept(varied(place.value(), gift.value(), choices));
        }
    }

    /** A walk down from the top, on which a small section is as likely as a vocabulary. */
    private static Place descend(JsonObject root, Choices choices) {
        Place place = choices.among(children("", root));
        while (true) {
            List<Place> below = children(place.key(), place.value());
            if (below.isEmpty() || choices.below(6) == 0) {
                return place;
            }
            place = choices.among(below);
        }
    }

    private static List<Place> descendants(String key, JsonElement value) {
        List<Place> all = new ArrayList<>();
        for (Place child : children(key, value)) {
            all.add(child);
            all.addAll(descendants(child.key(), child.value()));
        }
        return all;
    }

    private static List<Place> children(String within, JsonElement value) {
        List<Place> children = new ArrayList<>();
        if (value instanceof JsonObject object) {
            object.asMap()
                    .forEach((key, child) -> children.add(
                            new Place(within, key, child, other -> object.add(key, other), () -> object.remove(key))));
        } else if (value instanceof JsonArray array) {
            for (int i = 0; i < array.size(); i++) {
                int index = i;
                children.add(new Place(
                        "[]", within, array.get(i), other -> array.set(index, other), () -> array.remove(index)));
            }
        }
        return children;
    }
}
