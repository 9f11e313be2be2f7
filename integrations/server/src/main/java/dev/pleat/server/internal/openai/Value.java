package dev.pleat.server.internal.openai;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonPrimitive;
import dev.pleat.kernels.PleatException;
import dev.pleat.server.internal.http.ApiError;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** A value in a request, and where it lies. Reading it as what it is not refuses the request. */
record Value(String path, JsonElement json) {
    boolean isText() {
        return json instanceof JsonPrimitive primitive && primitive.isString();
    }

    boolean isNumber() {
        return json instanceof JsonPrimitive primitive && primitive.isNumber();
    }

    String text() {
        require(isText(), "must be a string");
        String text = json.getAsString();
        require(
                text.codePoints().noneMatch(point -> Character.getType(point) == Character.SURROGATE),
                "has half of a surrogate pair");
        return text;
    }

    boolean truth() {
        require(json instanceof JsonPrimitive primitive && primitive.isBoolean(), "must be true or false");
        return json.getAsBoolean();
    }

    double number(int least, int most) {
        require(
                isNumber() && json.getAsDouble() >= least && json.getAsDouble() <= most,
                "must be a number from " + least + " to " + most);
        return json.getAsDouble();
    }

    long whole() {
        require(isNumber(), "must be a whole number");
        try {
            return json.getAsBigDecimal().longValueExact();
        } catch (ArithmeticException | NumberFormatException _) {
            throw invalid("must be a whole number of at most 64 bits");
        }
    }

    int whole(int least, int most) {
        long value = whole();
        if (value < least || value > most) {
            throw invalid("must be from " + least + " to " + most);
        }
        return (int) value;
    }

    /** One of a few words. */
    String word(String... allowed) {
        String word = text();
        if (!Arrays.asList(allowed).contains(word)) {
            throw new ApiError(
                    400, "unsupported_value", path, path + " must be " + String.join(" or ", allowed) + " here.");
        }
        return word;
    }

    List<Value> items() {
        require(json.isJsonArray(), "must be an array");
        JsonArray array = json.getAsJsonArray();
        return IntStream.range(0, array.size())
                .mapToObj(i -> new Value(path + "[" + i + "]", array.get(i)))
                .toList();
    }

    /** An array's items, or else this value alone. */
    List<Value> oneOrMany() {
        return json.isJsonArray() ? items() : List.of(this);
    }

    Fields fields() {
        require(json.isJsonObject(), "must be an object");
        return new Fields(path + ".", json.getAsJsonObject());
    }

    /** An object, as text. */
    String source() {
        require(json.isJsonObject(), "must be an object");
        return json.toString();
    }

    /** Runs what hands this value to the library, whose refusal is then this value's fault. */
    void blame(Runnable use) {
        try {
            use.run();
        } catch (PleatException | IllegalArgumentException e) {
            throw new ApiError(400, "invalid_value", path, path + ": " + e.getMessage());
        }
    }

    void require(boolean valid, String rule) {
        if (!valid) {
            throw invalid(rule);
        }
    }

    ApiError invalid(String rule) {
        return new ApiError(400, "invalid_value", path, path + " " + rule + ".");
    }
}
