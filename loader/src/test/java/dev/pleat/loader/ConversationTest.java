package dev.pleat.loader;

import static dev.pleat.loader.GenerationTest.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ConversationTest {
    private static final GenerationOptions SAMPLED =
            GenerationOptions.builder().temperature(1).seed(5).maxTokens(12).build();
    private static final ConversationOptions BRIEF =
            ConversationOptions.builder().system("Be brief").generation(SAMPLED).build();
    private static final Message SYSTEM = Message.system("Be brief");

    @TempDir
    private Path folder;

    private static LoadOptions context(int tokens) {
        return LoadOptions.builder().contextLength(tokens).build();
    }

    @Test
    void aTurnReadsOnlyTheTokensThatAreNew() {
        try (LanguageModel model = TinyModel.saying("bcd").load();
                Conversation talk = model.conversation()) {
            talk.send("one");
            Generation second = talk.send("two");

            assertThat(model.tokenizer().decode(second.promptTokens())).isEqualTo("<s>u:one</s>a:bcd</s>u:two</s>a:");
            assertThat(second.timings().prefillTokens())
                    .isEqualTo(model.tokenizer().encodeExactly("</s>u:two</s>a:").length);
            assertThat(talk.history())
                    .containsExactly(
                            Message.user("one"),
                            Message.assistant("bcd"),
                            Message.user("two"),
                            Message.assistant("bcd"));
        }
    }

    @Test
    void theCacheIsNotUsedPastTheFirstTokenThatDiffers() {
        String forgetful = "{% for m in messages if m.role == 'user' %}{{ m.content }};{% endfor %}!";
        try (LanguageModel model = TinyModel.llama(1).withTemplate(forgetful).load();
                Conversation talk = model.conversation(BRIEF)) {
            talk.send("one").text();
            Generation second = talk.send("two");

            assertThat(second.timings().prefillTokens()).isEqualTo("two;!".length());
            assertThat(second.tokens())
                    .isEqualTo(model.complete(second.promptTokens(), SAMPLED).tokens());
        }
    }

    @Test
    void aReplyCanStillBeStreamedAfterTheNextTurnHasFinishedIt() {
        try (LanguageModel model = TinyModel.saying("bcd").load();
                Conversation talk = model.conversation()) {
            Iterator<String> pieces = talk.send("one").iterator();
            assertThat(pieces.next()).isEqualTo("b");
            assertThat(talk.history()).isEmpty();
            talk.send("two");
            assertThat(pieces).toIterable().containsExactly("cd");
        }
    }

    @Test
    void aCancelledReplyIsRememberedAsFarAsItGot() {
        try (LanguageModel model = TinyModel.saying("bcd").load();
                Conversation talk = model.conversation()) {
            talk.send("never mind").cancel();
            assertThat(talk.history()).isEmpty();

            Generation reply = talk.send("one");
            reply.iterator().next();
            reply.cancel();
            assertThat(talk.history()).containsExactly(Message.user("one"), Message.assistant("b"));
            assertThat(model.tokenizer().decode(talk.send("two").promptTokens()))
                    .isEqualTo("<s>u:one</s>a:b</s>u:two</s>a:");
        }
    }

    @Test
    void aTurnThatFailsOrIsCancelledInMidPassLeavesNoTrace() {
        WatchedDevice device = new WatchedDevice();
        try (LanguageModel model = TinyModel.llama(1).load(device);
                Conversation calm = model.conversation(BRIEF);
                Conversation troubled = model.conversation(BRIEF)) {
            calm.send("one").text();
            troubled.send("one").text();

            device.after(2, () -> {
                throw new PleatException("out of memory");
            });
            assertRefused(troubled.send("three")::text, "out of memory");
            Generation cancelled = troubled.send("x".repeat(400));
            device.after(4, cancelled::cancel); // in the prompt's second pass
            assertThat(cancelled.finishReason()).isEqualTo(FinishReason.CANCELLED);
            assertRefused(() -> troubled.send(""), "empty");

            assertThat(troubled.send("two").tokens()).isEqualTo(calm.send("two").tokens());
            assertThat(troubled.history()).hasSize(5).isEqualTo(calm.history());
        }
    }

    @Test
    void aFullConversationSaysSoAndCanBeCleared() {
        try (LanguageModel model = TinyModel.saying("bcd").load(context(40));
                Conversation talk = model.conversation(
                        ConversationOptions.builder().system("Be brief").build())) {
            talk.send("one");
            assertRefused(() -> talk.send("a longer message"), "context of 40", "drop its oldest turns");
            assertThat(talk.history()).hasSize(3);

            talk.clear();
            assertThat(talk.history()).containsExactly(SYSTEM);
            assertThat(talk.send("a longer message").text()).isEqualTo("bcd");
        }
    }

    @Test
    void droppingKeepsTheSystemMessageAndTheLatestTurns() {
        ConversationOptions dropping = ConversationOptions.builder()
                .system("Be brief")
                .dropOldestTurns(true)
                .build();
        try (LanguageModel model = TinyModel.saying("bcd").load(context(120));
                Conversation talk = model.conversation(dropping)) {
            int rereadings = 0;
            for (int turn = 10; turn < 40; turn++) {
                Generation reply = talk.send("n" + turn);
                assertThat(reply.text()).isEqualTo("bcd");
                assertThat(reply.promptTokens()).hasSizeLessThanOrEqualTo(90);
                rereadings += reply.timings().prefillTokens() > 20 ? 1 : 0;
            }
            List<Message> history = talk.history();
            assertThat(history)
                    .startsWith(SYSTEM)
                    .endsWith(
                            Message.user("n38"),
                            Message.assistant("bcd"),
                            Message.user("n39"),
                            Message.assistant("bcd"));
            assertThat(history.get(1).role()).isEqualTo("user");
            assertThat(rereadings).as("turns that lost the cache").isBetween(1, 10);

            assertRefused(() -> talk.send("x".repeat(120)), "context of 120");
            assertThat(talk.history()).isEqualTo(history);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"PORTABLE", "VECTOR"})
    void aRestoredConversationContinuesIdenticallyWithoutRereading(Backend backend) {
        Path file = folder.resolve("talk");
        LoadOptions options = LoadOptions.builder().backend(backend).build();
        Encoding encoding = IntegerEncoding.symmetric(4, 32);
        try (LanguageModel model = TinyModel.llama(1, encoding).load(options);
                LanguageModel again = TinyModel.llama(1, encoding).load(options);
                Conversation talk = model.conversation(BRIEF);
                Conversation restored = again.conversation()) {
            talk.send("one 🌍 \ud800 " + "and so on ".repeat(12));
            talk.save(file);
            restored.send("something else", SAMPLED);
            restored.restore(file);
            assertThat(restored.history()).hasSize(3).isEqualTo(talk.history());

            Generation expected = talk.send("two");
            Generation actual = restored.send("two", SAMPLED);
            assertThat(actual.tokens()).isEqualTo(expected.tokens());
            assertThat(actual.timings().prefillTokens())
                    .isEqualTo(expected.timings().prefillTokens())
                    .isLessThan(60);

            talk.save(file);
            restored.save(folder.resolve("copy"));
            assertThat(folder.resolve("copy")).hasSameBinaryContentAs(file);
            assertThat(folder.toFile().list()).containsExactlyInAnyOrder("talk", "copy");
        }
    }

    @Test
    void aDamagedFileIsRefusedAndChangesNothing() throws IOException {
        Path file = folder.resolve("talk");
        try (LanguageModel model = TinyModel.llama(1).load();
                Conversation talk = model.conversation(BRIEF)) {
            talk.send("one");
            talk.save(file);
            byte[] whole = Files.readAllBytes(file);
            talk.send("two").text();
            List<Message> history = talk.history();

            for (int at : new int[] {8, 11, 12, 40, 110, 200, whole.length / 2, whole.length - 1}) {
                byte[] flipped = whole.clone();
                flipped[at] ^= 0x40;
                Files.write(file, flipped);
                assertRefused(() -> talk.restore(file), file.toString(), "damaged");
                Files.write(file, Arrays.copyOf(whole, at));
                assertRefused(() -> talk.restore(file), "cut short");
            }
            Files.writeString(file, "Dear diary");
            assertRefused(() -> talk.restore(file), "not a saved conversation");
            assertRefused(() -> talk.restore(folder.resolve("absent")), "absent", "no such file");
            assertThat(talk.history()).isEqualTo(history);
            assertThat(talk.send("three").timings().prefillTokens()).isLessThan(50);
        }
    }

    @Test
    void aFileIsRefusedByOtherWeightsAndByTooShortAContext() {
        Path file = folder.resolve("talk");
        try (LanguageModel model = TinyModel.llama(1).load();
                LanguageModel sameShape = TinyModel.llama(2).load();
                LanguageModel rounded = TinyModel.llama(1, FloatEncoding.F16).load();
                LanguageModel cramped = TinyModel.llama(1).load(context(16));
                Conversation talk = model.conversation(BRIEF)) {
            talk.send("one");
            talk.save(file);
            assertRefused(() -> sameShape.conversation().restore(file), "another model");
            assertRefused(() -> rounded.conversation().restore(file), "another precision");
            assertRefused(() -> cramped.conversation().restore(file), "the context is 16");
        }
    }

    @Test
    void aFailedSaveLeavesNothingBehind() {
        try (LanguageModel model = TinyModel.llama(1).load();
                Conversation talk = model.conversation()) {
            assertRefused(() -> talk.save(folder), "is a folder");
            assertRefused(() -> talk.save(folder.resolve("absent/talk")), "no such file or folder");
            assertRefused(() -> talk.save(folder.resolve("x".repeat(300))), "cannot be saved");
            assertThat(folder).isEmptyDirectory();
        }
    }

    @Test
    void closingCancelsTheReplyAndFreesTheCache() {
        WatchedDevice device = new WatchedDevice();
        try (LanguageModel model = TinyModel.llama(1).load(device)) {
            Conversation talk = model.conversation(BRIEF);
            Generation reply = talk.send("one");
            reply.iterator().next();
            assertThat(device.cacheBytes()).isPositive();

            talk.close();
            talk.close();
            assertThat(reply.finishReason()).isEqualTo(FinishReason.CANCELLED);
            assertThat(device.cacheBytes()).isZero();
            assertRefused(() -> talk.send("two"), "conversation has been closed");
        }
    }
}
