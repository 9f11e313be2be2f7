package dev.pleat.langchain4j;

import dev.langchain4j.agent.tool.Tool;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.Witness;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** A tiny model behind a witness. */
@Timeout(120)
abstract class Fixture {
    LanguageModel model;
    Witness witness;

    enum Port {
        OBAN,
        MALLAIG
    }

    static final class Timetable {
        final List<Port> asked = new CopyOnWriteArrayList<>();

        @Tool("Says when the ferry leaves")
        String departure(Port port) {
            asked.add(port);
            return "at nine";
        }
    }

    @BeforeEach
    void load(@TempDir Path folder) throws IOException {
        model = Pleat.languageModel(TinyChat.write(folder.resolve("tiny"), 1));
        witness = new Witness(model);
    }

    @AfterEach
    void close() {
        model.close();
    }

    PleatChatModel limitedTo(int tokens) {
        return PleatChatModel.builder(witness.model()).options(limit(tokens)).build();
    }

    static GenerationOptions limit(int tokens) {
        return GenerationOptions.builder().maxTokens(tokens).build();
    }

    static ChatRequest.Builder ask(String text) {
        return ChatRequest.builder().messages(UserMessage.from(text));
    }
}
