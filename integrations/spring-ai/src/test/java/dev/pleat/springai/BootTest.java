package dev.pleat.springai;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.TinyEncoder;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.observation.DefaultMeterObservationHandler;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.micrometer.observation.ObservationRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.ai.chat.client.ChatClient;
import org.springframework.ai.chat.model.ChatResponse;
import org.springframework.ai.content.Media;
import org.springframework.ai.document.Document;
import org.springframework.ai.embedding.EmbeddingModel;
import org.springframework.ai.embedding.EmbeddingOptions;
import org.springframework.ai.embedding.EmbeddingRequest;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.SpringBootConfiguration;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.context.annotation.Bean;
import org.springframework.core.io.ByteArrayResource;
import org.springframework.test.context.DynamicPropertyRegistry;
import org.springframework.test.context.DynamicPropertySource;
import org.springframework.util.MimeTypeUtils;

/** An application that knows of Pleat only through its properties. */
@SpringBootTest(properties = {"spring.ai.pleat.chat.max-tokens=12", "spring.main.banner-mode=off"})
class BootTest {
    private static final TinyEncoder ENCODER = TinyEncoder.embedder();
    private static final GenerationOptions TWELVE =
            GenerationOptions.builder().maxTokens(12).build();

    @Autowired
    ChatClient.Builder client;

    @Autowired
    EmbeddingModel embeddings;

    @Autowired
    LanguageModel model;

    @Autowired
    MeterRegistry meters;

    @SpringBootConfiguration(proxyBeanMethods = false)
    @EnableAutoConfiguration
    static class Application {
        @Bean
        MeterRegistry meters() {
            return new SimpleMeterRegistry();
        }

        @Bean
        ObservationRegistry observations(MeterRegistry meters) {
            ObservationRegistry registry = ObservationRegistry.create();
            registry.observationConfig().observationHandler(new DefaultMeterObservationHandler(meters));
            return registry;
        }
    }

    @DynamicPropertySource
    static void models(DynamicPropertyRegistry properties) throws IOException {
        Path chat = TinyChat.write(Path.of("target/tiny"), 1);
        properties.add("spring.ai.pleat.chat.model", chat::toString);
        properties.add("spring.ai.pleat.embedding.model", ENCODER.folder()::toString);
    }

    @Test
    void theClientAnswersAsTheModelDoes() {
        ChatResponse response =
                client.build().prompt().system("Be brief.").user("a").call().chatResponse();

        Generation direct = model.chat(List.of(Message.system("Be brief."), Message.user("a")), TWELVE);
        assertThat(response.getResult().getOutput().getText()).hasSize(12).isEqualTo(direct.text());
        assertThat(response.getResult().getMetadata().getFinishReason()).isEqualTo("LENGTH");
        assertThat(response.getMetadata().getUsage().getPromptTokens()).isEqualTo(direct.promptTokens().length);
        assertThat(response.getMetadata().getUsage().getCompletionTokens()).isEqualTo(12);
        assertThat(observed("chat")).isPositive();
    }

    @Test
    void theClientStreams() {
        List<String> pieces =
                client.build().prompt("b").stream().content().collectList().block();
        assertThat(pieces)
                .hasSize(12)
                .containsExactlyElementsOf(model.chat("b", TWELVE)
                        .text()
                        .chars()
                        .mapToObj(Character::toString)
                        .toList());
    }

    @Test
    void vectorsAreThoseOfSentenceTransformers() {
        List<float[]> vectors = embeddings.embed(ENCODER.reference().texts());
        float[][] expected = ENCODER.reference().embeddings();
        assertThat(vectors).hasSameSizeAs(expected);
        for (int i = 0; i < expected.length; i++) {
            assertThat(vectors.get(i))
                    .hasSize(embeddings.dimensions())
                    .containsExactly(expected[i], within(ENCODER.tolerance()));
        }
        assertThat(embeddings.embed(new Document(ENCODER.reference().texts().get(0))))
                .isEqualTo(vectors.get(0));
        assertThat(observed("embedding")).isPositive();
    }

    @Test
    void embeddingRefusesWhatItCannotHonour() {
        assertThatThrownBy(() -> embed(EmbeddingOptions.builder().dimensions(3)))
                .hasMessageContaining("3 dimensions");
        assertThatThrownBy(() -> embed(EmbeddingOptions.builder().model("other")))
                .hasMessageContaining("the model other");
        Media picture = new Media(MimeTypeUtils.IMAGE_PNG, new ByteArrayResource(new byte[1]));
        assertThatThrownBy(
                        () -> embeddings.embed(Document.builder().media(picture).build()))
                .hasMessageContaining("only text");
    }

    private void embed(EmbeddingOptions.Builder options) {
        embeddings.call(new EmbeddingRequest(List.of("a"), options.build()));
    }

    private long observed(String operation) {
        return meters
                .find("gen_ai.client.operation")
                .tags("gen_ai.system", "pleat", "gen_ai.operation.name", operation, "error", "none")
                .timers()
                .stream()
                .mapToLong(timer -> timer.count())
                .sum();
    }
}
