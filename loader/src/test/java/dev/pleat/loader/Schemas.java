package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import com.networknt.schema.InputFormat;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.SchemaRegistryConfig;
import com.networknt.schema.SpecificationVersion;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.OutputFormat;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Varied schemas, and a validator that shares no code with Pleat. */
final class Schemas {
    static final List<String> ALL = read();

    private static final SchemaRegistry VALIDATORS = SchemaRegistry.withDefaultDialect(
            SpecificationVersion.DRAFT_2020_12,
            registry -> registry.schemaRegistryConfig(
                    SchemaRegistryConfig.builder().formatAssertionsEnabled(true).build()));

    private Schemas() {}

    private static List<String> read() {
        try (Reader reader = new InputStreamReader(Schemas.class.getResourceAsStream("schemas.json"), UTF_8)) {
            return JsonParser.parseReader(reader).getAsJsonObject().asMap().values().stream()
                    .map(JsonElement::toString)
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static void assertValid(String schema, String json) {
        assertThat(json).isNotBlank();
        assertThat(VALIDATORS.getSchema(schema).validate(json, InputFormat.JSON))
                .as("%s under %s", json, schema)
                .isEmpty();
    }

    /** Samples answers under each schema in turn, and returns how many of them ended before the limit. */
    static int sample(LanguageModel model, int count, GenerationOptions options) {
        return IntStream.range(0, count)
                .parallel()
                .map(seed -> {
                    String schema = ALL.get(seed % ALL.size());
                    Generation answer = model.chat(
                            List.of(Message.user("Make up some JSON.")),
                            options.toBuilder()
                                    .format(OutputFormat.jsonSchema(schema))
                                    .seed(seed)
                                    .build());
                    if (answer.finishReason() == FinishReason.LENGTH) {
                        assertThat(answer.tokens()).hasSize(options.maxTokens());
                        return 0;
                    }
                    assertThat(answer.finishReason()).isEqualTo(FinishReason.STOP);
                    assertValid(schema, answer.text());
                    assertThat(strictText(model, answer)).startsWith(answer.text());
                    return 1;
                })
                .sum();
    }

    /** The tokens' own bytes, with no replacement for what is not UTF-8. */
    private static String strictText(LanguageModel model, Generation answer) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        Arrays.stream(answer.tokens()).mapToObj(model.tokenizer()::bytes).forEach(bytes::writeBytes);
        try {
            return UTF_8.newDecoder()
                    .decode(ByteBuffer.wrap(bytes.toByteArray()))
                    .toString();
        } catch (CharacterCodingException e) {
            throw new AssertionError(answer.text(), e);
        }
    }
}
