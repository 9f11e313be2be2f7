package dev.pleat.springai;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.testing.Manual;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.springframework.ai.chat.client.ChatClient;
import reactor.core.publisher.Flux;

/** Has the compiler check the manual's examples. */
@SuppressWarnings("unused")
class ManualTest {
    @Test
    void everyExampleIsHere() throws IOException {
        assertThat(Manual.examplesMissingFrom(ManualTest.class, "Spring AI")).isEmpty();
    }

    static void client(ChatClient.Builder builder) {
        ChatClient client = builder.build();
        String text = client.prompt("Why is the sky blue?").call().content();
        Flux<String> pieces =
                client
                        .prompt("Name a river.")
                        .options(PleatChatOptions.builder().temperature(0.7).seed(1))
                        .stream()
                        .content();

        record City(String name, String river) {}
        City city = client.prompt("What is the largest city of France?")
                .call()
                .entity(City.class, entity -> entity.useProviderStructuredOutput());
    }
}
