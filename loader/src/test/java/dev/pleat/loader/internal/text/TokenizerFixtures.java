package dev.pleat.loader.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32;

/** What the scripts tools/reference/tokenizers_*.py wrote. The texts are those of the runtime's tests. */
final class TokenizerFixtures {
    static final Path FOLDER = Path.of("src/test/resources/tokenizers");
    static final List<String> TEXTS =
            read(Path.of("../runtime").resolve(FOLDER).resolve("texts.json")).getAsJsonArray().asList().stream()
                    .map(JsonElement::getAsString)
                    .toList();

    private TokenizerFixtures() {}

    static JsonObject expected(String name) {
        return read(FOLDER.resolve(name)).getAsJsonObject();
    }

    static Path folder(String variable) {
        String folder = System.getenv(variable);
        assumeTrue(folder != null, variable + " is not set");
        return Path.of(folder);
    }

    static String wikiText() throws IOException {
        return Files.readString(folder("PLEAT_TEST_DATA").resolve("text/wikitext-2-test.txt"));
    }

    static void assertIdsOfTexts(TextCodec codec, JsonObject expected) {
        String[] digests = expected.get("ids").getAsString().split(" ", -1);
        assertThat(digests).hasSameSizeAs(TEXTS);
        for (int i = 0; i < digests.length; i++) {
            if (digests[i].equals("-")) { // The script says why its reference is wrong about this text.
                continue;
            }
            String ids = Arrays.toString(codec.encode(TEXTS.get(i)));
            assertThat(digest(ids))
                    .as("text %d, \"%s\", gave %s", i, TEXTS.get(i), ids)
                    .isEqualTo(digests[i]);
        }
    }

    static String digest(String text) {
        CRC32 checksum = new CRC32();
        checksum.update(text.getBytes(UTF_8));
        return String.format("%08x", checksum.getValue());
    }

    private static JsonElement read(Path file) {
        try {
            return JsonParser.parseString(Files.readString(file));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
