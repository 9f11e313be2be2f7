package dev.pleat.runtime.internal.template;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Published models' templates, against hashes of what transformers gave for each of conversations.json. */
class ModelTemplatesTest {
    static final Map<String, Recorded> RECORDED = Reference.read("models.json", Recorded.class);

    record Recorded(String source, List<String> outcomes) {}

    static Set<String> names() {
        return RECORDED.keySet();
    }

    @ParameterizedTest
    @MethodSource("names")
    void rendersAsTransformersDoes(String name) throws Exception {
        String source = source(name);
        Recorded recorded = RECORDED.get(name);
        assertThat(digest(source))
                .as("%s is not the version recorded; run tools/reference/templates.py", name)
                .isEqualTo(recorded.source());
        assertThat(recorded.outcomes()).hasSize(Reference.CONVERSATIONS.size());
        Iterator<String> expected = recorded.outcomes().iterator();
        for (Map.Entry<String, Reference.Conversation> entry : Reference.CONVERSATIONS.entrySet()) {
            String outcome = entry.getValue().outcome(source);
            String[] parts = outcome.split(":", 2);
            assertThat(parts.length == 1 ? outcome : parts[0] + ":" + digest(parts[1]))
                    .as("%s on '%s' gave %s", name, entry.getKey(), outcome)
                    .isEqualTo(expected.next());
        }
    }

    static Stream<String> namesThatTakeTurns() {
        int awkward = List.copyOf(Reference.CONVERSATIONS.keySet()).indexOf("awkward");
        return names().stream()
                .filter(name -> RECORDED.get(name).outcomes().get(awkward).startsWith("text:"));
    }

    @ParameterizedTest
    @MethodSource("namesThatTakeTurns")
    void aMillionCharactersInFiveHundredTurnsStayWithinTheLimits(String name) throws IOException {
        List<Map<String, String>> messages = new ArrayList<>();
        for (int i = 0; i <= 500; i++) {
            messages.add(Map.of("role", i % 2 == 0 ? "user" : "assistant", "content", "word ".repeat(400)));
        }
        Map<String, Object> variables = Reference.CONVERSATIONS.get("question").variables();
        assertThat(ChatTemplate.parse(name, source(name)).render(messages, true, variables))
                .isNotEmpty();
    }

    static String source(String name) throws IOException {
        if (name.equals("SmolLM2")) {
            String config = Files.readString(folder("PLEAT_TEST_SMOLLM2").resolve("tokenizer_config.json"));
            return JsonParser.parseString(config)
                    .getAsJsonObject()
                    .get("chat_template")
                    .getAsString();
        }
        return Files.readString(
                folder("PLEAT_TEST_LLAMA_CPP").resolve("models/templates").resolve(name));
    }

    private static Path folder(String variable) {
        String value = System.getenv(variable);
        assumeTrue(value != null, variable + " is not set");
        return Path.of(value);
    }

    static String digest(String text) throws NoSuchAlgorithmException {
        byte[] hash = MessageDigest.getInstance("SHA-256").digest(text.getBytes(StandardCharsets.UTF_8));
        return HexFormat.of().formatHex(hash, 0, 6);
    }
}
