package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.Gson;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Score;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The public API on a real model, against what tools/reference/generation.py got from transformers. */
class SmolLm2Test {
    record Turn(String message, int[] promptTokens, int[] tokens, String text) {}

    record Completion(String prompt, double penalty, int[] tokens, String text) {}

    record Passage(String text, int window, int scoredTokens, double perplexity) {}

    record Answers(Turn firstTurn, Turn secondTurn, Completion penalized, Passage score) {}

    private static LanguageModel model;
    private static Answers expected;

    @BeforeAll
    static void load() throws IOException {
        String folder = System.getenv("PLEAT_TEST_SMOLLM2");
        assumeTrue(folder != null, "PLEAT_TEST_SMOLLM2 is not set");
        try (InputStream in = SmolLm2Test.class.getResourceAsStream("smollm2-answers.json")) {
            expected = new Gson().fromJson(new String(in.readAllBytes(), UTF_8), Answers.class);
        }
        model = Pleat.languageModel(folder);
    }

    @AfterAll
    static void close() {
        if (model != null) {
            model.close();
        }
    }

    private static void assertAnswers(Generation answer, Turn turn) {
        assertThat(answer.promptTokens()).isEqualTo(turn.promptTokens());
        assertThat(String.join("", answer)).isEqualTo(turn.text());
        assertThat(answer.tokens()).isEqualTo(turn.tokens());
        assertThat(answer.finishReason()).isEqualTo(FinishReason.STOP);
    }

    @Test
    void aConversationAnswersAsTransformersDoesAcrossASaveAndRestore(@TempDir Path folder) {
        Turn first = expected.firstTurn();
        Turn second = expected.secondTurn();
        try (Conversation talk = model.conversation();
                Conversation restored = model.conversation()) {
            assertAnswers(talk.send(first.message()), first);
            talk.save(folder.resolve("talk"));
            restored.restore(folder.resolve("talk"));

            Generation reply = restored.send(second.message());
            assertAnswers(reply, second);
            int cached = first.promptTokens().length + first.tokens().length - 1;
            assertThat(reply.timings().prefillTokens()).isEqualTo(second.promptTokens().length - cached);
        }
    }

    @Test
    void aPenalizedCompletionIsTransformersToo() {
        Completion completion = expected.penalized();
        GenerationOptions options = GenerationOptions.builder()
                .repetitionPenalty(completion.penalty())
                .maxTokens(completion.tokens().length)
                .build();
        Generation answer = model.complete(completion.prompt(), options);
        assertThat(answer.tokens()).isEqualTo(completion.tokens());
        assertThat(answer.text()).isEqualTo(completion.text());
    }

    @Test
    void perplexityIsWithinATenthOfAPercentOfTransformers() {
        Passage passage = expected.score();
        Score score = model.score(model.tokenizer().encodeExactly(passage.text()), passage.window());
        assertThat(score.scoredTokens()).isEqualTo(passage.scoredTokens());
        assertThat(score.perplexity()).isCloseTo(passage.perplexity(), withinPercentage(0.1));
    }

    @Test
    void logitsDoNotDependOnChunkingOrCompany() {
        Engine engine = EngineModel.engineOf(model);
        int[] prompt = Arrays.copyOf(expected.firstTurn().promptTokens(), 15);
        int[] generated = expected.firstTurn().tokens();
        float[] alone = new float[engine.transformer().vocabularySize()];
        float[] together = alone.clone();
        try (Sequence whole = engine.newSequence();
                Sequence chunked = engine.newSequence()) {
            engine.forward(new Batch()
                    .add(whole, prompt, 0, 15, Batch.Phase.PROMPT)
                    .add(chunked, prompt, 0, 14, Batch.Phase.PROMPT));
            engine.forward(new Batch()
                    .add(whole, generated, 0, 1, Batch.Phase.GENERATED)
                    .add(chunked, prompt, 14, 1, Batch.Phase.PROMPT));
            engine.forward(new Batch().add(whole, generated, 1, 1, Batch.Phase.GENERATED, alone));
            engine.forward(new Batch().add(chunked, generated, 0, 2, Batch.Phase.GENERATED, together));
        }
        assertThat(alone[0]).isNotZero();
        assertThat(Arrays.mismatch(alone, together)).isEqualTo(-1);
    }
}
