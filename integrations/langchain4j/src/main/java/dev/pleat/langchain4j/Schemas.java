package dev.pleat.langchain4j;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import dev.langchain4j.exception.InvalidRequestException;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.chat.request.json.JsonAnyOfSchema;
import dev.langchain4j.model.chat.request.json.JsonArraySchema;
import dev.langchain4j.model.chat.request.json.JsonBooleanSchema;
import dev.langchain4j.model.chat.request.json.JsonEnumSchema;
import dev.langchain4j.model.chat.request.json.JsonIntegerSchema;
import dev.langchain4j.model.chat.request.json.JsonNullSchema;
import dev.langchain4j.model.chat.request.json.JsonNumberSchema;
import dev.langchain4j.model.chat.request.json.JsonObjectSchema;
import dev.langchain4j.model.chat.request.json.JsonRawSchema;
import dev.langchain4j.model.chat.request.json.JsonReferenceSchema;
import dev.langchain4j.model.chat.request.json.JsonSchemaElement;
import dev.langchain4j.model.chat.request.json.JsonStringSchema;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;

/** Writes LangChain4j's schemas as JSON Schema. */
final class Schemas {
    private Schemas() {}

    static JsonElement toJson(JsonSchemaElement schema) {
        if (schema instanceof JsonRawSchema raw) {
            return parse(raw.schema());
        }
        JsonObject json = new JsonObject();
        if (schema instanceof JsonObjectSchema object) {
            addObject(json, object);
        } else if (schema instanceof JsonArraySchema array) {
            json.addProperty("type", "array");
            if (array.items() != null) {
                json.add("items", toJson(array.items()));
            }
        } else if (schema instanceof JsonEnumSchema choice) {
            json.addProperty("type", "string");
            json.add("enum", array(choice.enumValues(), JsonPrimitive::new));
        } else if (schema instanceof JsonAnyOfSchema any) {
            json.add("anyOf", array(any.anyOf(), Schemas::toJson));
        } else if (schema instanceof JsonReferenceSchema reference) {
            String name = reference.reference();
            json.addProperty("$ref", name == null ? "#" : "#/$defs/" + name);
        } else {
            json.addProperty("type", scalarType(schema));
        }
        if (schema.description() != null) {
            json.addProperty("description", schema.description());
        }
        return json;
    }

    private static JsonElement parse(String schema) {
        try {
            return new GsonBuilder().setStrictness(Strictness.STRICT).create().fromJson(schema, JsonElement.class);
        } catch (JsonParseException e) {
            throw new InvalidRequestException("A raw schema is not JSON: " + schema, e);
        }
    }

    private static void addObject(JsonObject json, JsonObjectSchema object) {
        json.addProperty("type", "object");
        json.add("properties", named(object.properties()));
        json.add("required", array(object.required(), JsonPrimitive::new));
        // An AI service cannot parse a field that its class lacks. An object that names none stands for a map.
        json.addProperty(
                "additionalProperties",
                Objects.requireNonNullElse(
                        object.additionalProperties(), object.properties().isEmpty()));
        if (!object.definitions().isEmpty()) {
            json.add("$defs", named(object.definitions()));
        }
    }

    private static String scalarType(JsonSchemaElement schema) {
        if (schema instanceof JsonStringSchema) {
            return "string";
        } else if (schema instanceof JsonIntegerSchema) {
            return "integer";
        } else if (schema instanceof JsonNumberSchema) {
            return "number";
        } else if (schema instanceof JsonBooleanSchema) {
            return "boolean";
        } else if (schema instanceof JsonNullSchema) {
            return "null";
        }
        throw new UnsupportedFeatureException(
                "Pleat does not know the schema " + schema.getClass().getName() + ". Give it as a JsonRawSchema.");
    }

    private static JsonObject named(Map<String, JsonSchemaElement> schemas) {
        JsonObject json = new JsonObject();
        schemas.forEach((name, schema) -> json.add(name, toJson(schema)));
        return json;
    }

    private static <T> JsonArray array(List<T> values, Function<T, JsonElement> writer) {
        JsonArray json = new JsonArray();
        values.stream().map(writer).forEach(json::add);
        return json;
    }
}
