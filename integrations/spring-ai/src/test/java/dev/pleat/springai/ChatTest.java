package dev.pleat.springai;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.loader.Pleat;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.Witness;
import io.micrometer.observation.ObservationRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.ai.chat.client.ChatClient;
import org.springframework.ai.chat.prompt.ChatOptions;
import org.springframework.ai.chat.prompt.DefaultChatOptionsBuilder;
import org.springframework.ai.chat.prompt.Prompt;
import org.springframework.ai.tool.annotation.Tool;
import org.springframework.core.io.ByteArrayResource;
import org.springframework.util.MimeTypeUtils;

@Timeout(120)
class ChatTest {
    private LanguageModel model;
    private Witness witness;
    private ChatClient client;

    enum Size {
        SMALL,
        LARGE
    }

    record Order(Size size, boolean iced) {}

    static final class Prices {
        final List<Size> asked = new CopyOnWriteArrayList<>();

        @Tool(description = "Gives a drink's price")
        int price(Size size) {
            asked.add(size);
            return 3;
        }
    }

    @BeforeEach
    void load(@TempDir Path folder) throws IOException {
        model = Pleat.languageModel(TinyChat.write(folder, 1));
        witness = new Witness(model);
        client = ChatClient.create(withDefaults(PleatChatOptions.builder().maxTokens(120)));
    }

    @AfterEach
    void close() {
        model.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aPromptsOptionsComeBeforeTheDefaults(boolean throughClient) throws InterruptedException {
        PleatChatModel chat = withDefaults(PleatChatOptions.builder()
                .maxTokens(1)
                .topK(5)
                .seed(1)
                .minP(0.1)
                .stopSequences(List.of("?")));
        PleatChatOptions.Builder asked = PleatChatOptions.builder()
                .maxTokens(3)
                .seed(7)
                .temperature(0.5)
                .topP(0.9)
                .presencePenalty(0.1)
                .frequencyPenalty(0.2)
                .repetitionPenalty(1.1)
                .stopSequences(List.of("!"));
        if (throughClient) {
            ChatClient.create(chat).prompt("a").options(asked).call().content();
        } else {
            chat.call(new Prompt("a", asked.build()));
        }
        assertThat(witness.next().options())
                .usingRecursiveComparison()
                .isEqualTo(GenerationOptions.builder()
                        .maxTokens(3)
                        .topK(5)
                        .seed(7)
                        .minP(0.1)
                        .temperature(0.5)
                        .topP(0.9)
                        .presencePenalty(0.1)
                        .frequencyPenalty(0.2)
                        .repetitionPenalty(1.1)
                        .stop("?")
                        .stop("!")
                        .build());
    }

    @Test
    void optionsSurviveACopy() {
        PleatChatOptions options = PleatChatOptions.builder()
                .topK(2)
                .seed(3)
                .outputSchema("{}")
                .toolContext("a", 1)
                .build();
        assertThat(options.mutate().clone().build()).isEqualTo(options).hasSameHashCodeAs(options);
        assertThat(options.mutate().seed(4).build()).isNotEqualTo(options);
    }

    @Test
    void refusesWhatItCannotHonour() {
        class OtherProvider extends DefaultChatOptionsBuilder<OtherProvider> {}
        assertThatThrownBy(() ->
                        client.prompt("a").options(new OtherProvider()).call().content())
                .hasMessageContaining("OtherProvider");
        assertThatThrownBy(
                        () -> client.prompt("a").options(ChatOptions.builder().model("other")).stream()
                                .content()
                                .blockLast())
                .hasMessageContaining("the model other");
        assertThatThrownBy(() -> client.prompt()
                        .user(user -> user.text("a").media(MimeTypeUtils.IMAGE_PNG, new ByteArrayResource(new byte[1])))
                        .call()
                        .content())
                .hasMessageContaining("image/png");
    }

    @Test
    void cancellingAStreamStopsItsAnswer() throws InterruptedException {
        ChatClient endless = ChatClient.create(new PleatChatModel(witness.model()));
        assertThat(endless.prompt("a").stream().content().take(3).collectList().block())
                .hasSize(3);
        assertThat(witness.next().wasCancelled()).isTrue();
    }

    @Test
    void anInterruptedCallGivesNoHalfAnswer() {
        Thread.currentThread().interrupt();
        assertThatThrownBy(() -> client.prompt("a").call().content()).isInstanceOf(CancellationException.class);
        assertThat(Thread.interrupted()).isTrue();
    }

    @Test
    void anEntityIsHeldToItsSchema() {
        Order order =
                client.prompt("Which?").call().entity(Order.class, entity -> entity.useProviderStructuredOutput());
        assertThat(order.size()).isNotNull();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theClientRunsAToolAndTheModelReadsItsResult(boolean streamed) throws InterruptedException {
        Prices prices = new Prices();
        ChatClient.ChatClientRequestSpec request = client.prompt("How much?").tools(prices);
        String text = streamed
                ? request.stream().content().collect(Collectors.joining()).block()
                : request.call().content();

        ToolCall call = witness.next().answer().toolCalls().get(0);
        assertThat(prices.asked).hasSize(1);
        assertThat(call.arguments()).contains(prices.asked.get(0).name());
        Witness.Chat reply = witness.next();
        assertThat(reply.messages()).endsWith(Message.assistant("", List.of(call)), Message.toolResult(call.id(), "3"));
        assertThat(text).isEqualTo(reply.answer().text());
    }

    private PleatChatModel withDefaults(PleatChatOptions.Builder options) {
        return new PleatChatModel(witness.model(), options.build(), ObservationRegistry.NOOP);
    }
}
