package dev.pleat.springai.autoconfigure;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.springai.PleatChatOptions;
import dev.pleat.testing.Manual;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.TinyEncoder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.ai.chat.model.ChatModel;
import org.springframework.ai.embedding.EmbeddingModel;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;

class PropertiesTest {
    private static Path tiny;

    @BeforeAll
    static void write(@TempDir Path folder) throws IOException {
        tiny = TinyChat.write(folder, 1);
    }

    @Test
    void theManualsPropertiesLoadModelsThatCloseWithTheApplication() throws IOException {
        String[] lines = Manual.examples("Spring AI", "properties")
                .get(0)
                .replace("HuggingFaceTB/SmolLM2-135M-Instruct", tiny.toString())
                .replace(
                        "sentence-transformers/all-MiniLM-L6-v2",
                        TinyEncoder.embedder().folder().toString())
                .lines()
                .toArray(String[]::new);
        application().withPropertyValues(lines).run(context -> {
            assertThat(context).hasSingleBean(EmbeddingModel.class);
            assertThat(context.getBean(ChatModel.class).getOptions().getMaxTokens())
                    .isEqualTo(200);
            LanguageModel model = context.getBean(LanguageModel.class);
            TextEncoder encoder = context.getBean(TextEncoder.class);
            context.close();
            assertThatThrownBy(() -> model.chat("a").text()).hasMessageContaining("closed");
            assertThatThrownBy(() -> encoder.embed("a")).hasMessageContaining("closed");
        });
    }

    @Test
    void everyPropertyReachesItsOption() {
        String[] properties = """
                chat.backend=portable chat.threads=1 chat.quantize=8 chat.context-length=64 chat.max-batch=3 chat.cache-size=2MB
                chat.prefix-cache-size=0 chat.adapter=legal chat.max-tokens=5 chat.temperature=0.5 chat.top-k=4 chat.top-p=0.9
                chat.min-p=0.1 chat.repetition-penalty=1.1 chat.presence-penalty=0.2 chat.frequency-penalty=0.3 chat.seed=7
                chat.stop-sequences=a,b embedding.backend=native embedding.threads=3 embedding.quantize=4""".split("\\s+", -1);
        application(properties).run(context -> {
            PleatProperties bound = context.getBean(PleatProperties.class);
            assertThat(bound.chat().loadOptions())
                    .usingRecursiveComparison()
                    .isEqualTo(LoadOptions.builder()
                            .backend(Backend.PORTABLE)
                            .threads(1)
                            .quantize(8)
                            .contextLength(64)
                            .maxBatch(3)
                            .cacheBytes(2 << 20)
                            .prefixCacheBytes(0)
                            .adapter("legal")
                            .build());
            assertThat(bound.embedding().loadOptions())
                    .usingRecursiveComparison()
                    .isEqualTo(LoadOptions.builder()
                            .backend(Backend.NATIVE)
                            .threads(3)
                            .quantize(4)
                            .build());
            assertThat(bound.chat().chatOptions())
                    .isEqualTo(PleatChatOptions.builder()
                            .maxTokens(5)
                            .temperature(0.5)
                            .topK(4)
                            .topP(0.9)
                            .minP(0.1)
                            .repetitionPenalty(1.1)
                            .presencePenalty(0.2)
                            .frequencyPenalty(0.3)
                            .seed(7)
                            .stopSequences(List.of("a", "b"))
                            .build());
            assertThat(context).doesNotHaveBean(ChatModel.class).doesNotHaveBean(EmbeddingModel.class);
        });
    }

    @ParameterizedTest
    @CsvSource({"chat.temprature=1, temprature", "chat.top-p=2, Top-p", "chat.model=missing.pleat, missing.pleat"})
    void aBadPropertyStopsTheApplication(String property, String cause) {
        application("chat.model=" + tiny, property)
                .run(context -> assertThat(context).getFailure().rootCause().hasMessageContaining(cause));
    }

    @Test
    void loadsNothingWhenAnotherProviderIsChosen() {
        application("chat.model=missing.pleat", "embedding.model=missing.pleat")
                .withPropertyValues("spring.ai.model.chat=other", "spring.ai.model.embedding=other")
                .run(context -> assertThat(context).hasNotFailed().doesNotHaveBean(ChatModel.class));
    }

    @Test
    void usesTheApplicationsOwnModel() {
        application("chat.max-tokens=2")
                .withBean(LanguageModel.class, () -> Pleat.languageModel(tiny))
                .run(context ->
                        assertThat(context.getBean(ChatModel.class).call("a")).hasSize(2));
    }

    private static ApplicationContextRunner application(String... properties) {
        return new ApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(PleatAutoConfiguration.class))
                .withPropertyValues(
                        Stream.of(properties).map("spring.ai.pleat."::concat).toArray(String[]::new));
    }
}
