package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32;

/** What tools/reference/tokenizers_json.py wrote. */
final class Fixtures {
    static final JsonObject EXPECTED = read("expected").getAsJsonObject();
    static final List<String> TEXTS = read("texts").getAsJsonArray().asList().stream()
            .map(JsonElement::getAsString)
            .toList();

    private Fixtures() {}

    static List<String> families() {
        return List.of("gpt2", "opt", "smollm2", "llama3", "qwen", "tekken", "llama2", "mistral", "phi3", "gemma3");
    }

    /** The tokenizer.json of a family. */
    static JsonObject document(String family) {
        return read(family).getAsJsonObject();
    }

    static TextCodec codec(String family) {
        return load(document(family).toString());
    }

    static TextCodec load(String json) {
        return TextCodec.fromTokenizerJson("tokenizer.json", new StringReader(json));
    }

    static Path folder(String variable) {
        String folder = System.getenv(variable);
        assumeTrue(folder != null, variable + " is not set");
        return Path.of(folder);
    }

    static String digest(String text) {
        CRC32 checksum = new CRC32();
        checksum.update(text.getBytes(UTF_8));
        return String.format("%08x", checksum.getValue());
    }

    static String digest(int[] ids) {
        return digest(Arrays.toString(ids));
    }

    private static JsonElement read(String name) {
        try (InputStream bytes = Fixtures.class.getResourceAsStream("/tokenizers/" + name + ".json")) {
            return JsonParser.parseReader(new InputStreamReader(bytes, UTF_8));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
