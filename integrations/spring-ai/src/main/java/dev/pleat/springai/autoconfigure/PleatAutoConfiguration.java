package dev.pleat.springai.autoconfigure;

import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.springai.PleatChatModel;
import dev.pleat.springai.PleatEmbeddingModel;
import io.micrometer.observation.ObservationRegistry;
import java.util.Objects;
import org.springframework.ai.model.SpringAIModelProperties;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;

/**
 * Loads the models that the properties name, and closes them with the application. An application's own {@link
 * LanguageModel} or {@link TextEncoder} bean is used in their place.
 */
@AutoConfiguration
@EnableConfigurationProperties(PleatProperties.class)
public final class PleatAutoConfiguration {
    @Configuration(proxyBeanMethods = false)
    @ConditionalOnProperty(name = SpringAIModelProperties.CHAT_MODEL, havingValue = "pleat", matchIfMissing = true)
    static final class Chat {
        @Bean
        @ConditionalOnMissingBean
        @ConditionalOnProperty(PleatProperties.PREFIX + ".chat.model")
        LanguageModel pleatLanguageModel(PleatProperties properties) {
            PleatProperties.Chat chat = properties.chat();
            return Pleat.languageModel(Objects.requireNonNull(chat.model()), chat.loadOptions());
        }

        // Beans are defined in the order that they are written, so this condition sees the one above.
        @Bean
        @ConditionalOnMissingBean
        @ConditionalOnSingleCandidate(LanguageModel.class)
        PleatChatModel pleatChatModel(
                LanguageModel model, PleatProperties properties, ObjectProvider<ObservationRegistry> observations) {
            return new PleatChatModel(
                    model, properties.chat().chatOptions(), observations.getIfUnique(() -> ObservationRegistry.NOOP));
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnProperty(name = SpringAIModelProperties.EMBEDDING_MODEL, havingValue = "pleat", matchIfMissing = true)
    static final class Embedding {
        @Bean
        @ConditionalOnMissingBean
        @ConditionalOnProperty(PleatProperties.PREFIX + ".embedding.model")
        TextEncoder pleatTextEncoder(PleatProperties properties) {
            PleatProperties.Embedding embedding = properties.embedding();
            return Pleat.textEncoder(Objects.requireNonNull(embedding.model()), embedding.loadOptions());
        }

        @Bean
        @ConditionalOnMissingBean
        @ConditionalOnSingleCandidate(TextEncoder.class)
        PleatEmbeddingModel pleatEmbeddingModel(TextEncoder encoder, ObjectProvider<ObservationRegistry> observations) {
            return new PleatEmbeddingModel(encoder, observations.getIfUnique(() -> ObservationRegistry.NOOP));
        }
    }
}
