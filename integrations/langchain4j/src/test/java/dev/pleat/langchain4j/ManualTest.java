package dev.pleat.langchain4j;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.annotation.JsonProperty;
import dev.langchain4j.data.segment.TextSegment;
import dev.langchain4j.model.chat.request.ChatRequestParameters;
import dev.langchain4j.model.embedding.EmbeddingModel;
import dev.langchain4j.rag.content.retriever.EmbeddingStoreContentRetriever;
import dev.langchain4j.service.AiServices;
import dev.langchain4j.service.UserMessage;
import dev.langchain4j.store.embedding.EmbeddingStore;
import dev.langchain4j.store.embedding.inmemory.InMemoryEmbeddingStore;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.testing.Manual;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Has the compiler check the manual's examples. */
@SuppressWarnings("unused")
class ManualTest {
    @Test
    void everyExampleIsHere() throws IOException {
        assertThat(Manual.examplesMissingFrom(ManualTest.class, "LangChain4j")).isEmpty();
    }

    static void retrieval() {
        interface Assistant {
            String answer(String question);
        }
        try (LanguageModel model = Pleat.languageModel("HuggingFaceTB/SmolLM2-135M-Instruct");
                TextEncoder encoder = Pleat.textEncoder("sentence-transformers/all-MiniLM-L6-v2")) {
            EmbeddingModel embeddings = PleatEmbeddingModel.of(encoder);
            EmbeddingStore<TextSegment> store = new InMemoryEmbeddingStore<>();
            List<TextSegment> notes = List.of(
                    TextSegment.from("The ferry to Skye leaves at nine in the morning."),
                    TextSegment.from("The bakery is closed on Mondays."));
            store.addAll(embeddings.embedAll(notes).content(), notes);

            Assistant assistant = AiServices.builder(Assistant.class)
                    .chatModel(PleatChatModel.of(model))
                    .contentRetriever(new EmbeddingStoreContentRetriever(store, embeddings, 1))
                    .build();
            System.out.println(assistant.answer("When does the boat to Skye leave?"));
        }
    }

    static void options(LanguageModel smol) {
        PleatChatModel chat = PleatChatModel.builder(smol)
                .defaultRequestParameters(ChatRequestParameters.builder()
                        .temperature(0.7)
                        .maxOutputTokens(200)
                        .build())
                .options(GenerationOptions.builder().seed(1).minP(0.05).build())
                .build();

        record City(
                @JsonProperty(required = true) String name,
                @JsonProperty(required = true) String river) {}
        interface Atlas {
            @UserMessage("Name the largest city of {{it}} and its river, as JSON.")
            City largestCityOf(String country);
        }
        City city = AiServices.create(Atlas.class, chat).largestCityOf("France");
    }
}
