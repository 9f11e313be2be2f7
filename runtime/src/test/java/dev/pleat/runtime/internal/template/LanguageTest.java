package dev.pleat.runtime.internal.template;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

/** Each feature of the language, against the text that transformers gave for the templates in features.txt. */
class LanguageTest {
    private static final Map<String, Feature> FEATURES = Reference.read("features.json", Feature.class);
    private static final Reference.Conversation CONVERSATION = Reference.CONVERSATIONS.get("features");

    record Feature(String source, String outcome) {}

    @TestFactory
    Stream<DynamicTest> rendersAsTransformersDoes() {
        return FEATURES.entrySet().stream()
                .map(entry -> DynamicTest.dynamicTest(
                        entry.getKey(),
                        () -> assertThat(CONVERSATION.outcome(entry.getValue().source()))
                                .as(entry.getKey())
                                .isEqualTo(entry.getValue().outcome())));
    }

    @Test
    void windowsLineEndingsChangeNothing() {
        FEATURES.forEach((name, feature) -> assertThat(
                        CONVERSATION.outcome(feature.source().replace("\n", "\r\n")))
                .as(name)
                .isEqualTo(feature.outcome()));
    }

    @Test
    void damagedTemplatesFailOnlyWithPleatException() {
        Random random = new Random(1);
        int failures = 0;
        for (Feature feature : FEATURES.values()) {
            for (int trial = 0; trial < 50; trial++) {
                StringBuilder source = new StringBuilder(feature.source());
                int start = random.nextInt(source.length());
                String stray = String.valueOf(source.charAt(random.nextInt(source.length())));
                source.replace(start, start + random.nextInt(4), stray);
                failures += CONVERSATION.outcome(source.toString()).equals("failed") ? 1 : 0;
            }
        }
        assertThat(failures).isPositive();
    }
}
