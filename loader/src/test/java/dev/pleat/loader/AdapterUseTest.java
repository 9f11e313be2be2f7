package dev.pleat.loader;

import static dev.pleat.loader.TinyAdapters.TOKENS;
import static dev.pleat.loader.TinyAdapters.adapter;
import static dev.pleat.loader.TinyAdapters.model;
import static dev.pleat.loader.TinyAdapters.shift;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AdapterUseTest {
    private static final GenerationOptions SHORT =
            GenerationOptions.builder().maxTokens(12).build();

    @TempDir
    Path folder;

    private static GenerationOptions with(Adapter adapter) {
        return SHORT.toBuilder().adapter(adapter).build();
    }

    private static ConversationOptions talkingWith(Adapter adapter) {
        return ConversationOptions.builder().generation(with(adapter)).build();
    }

    @Test
    void aCallNamesAnAdapterOrTakesTheDefault() {
        LoadOptions options =
                LoadOptions.builder().adapter(adapter("llama").toString()).build();
        try (LanguageModel plain = Pleat.languageModel(model("llama"));
                LanguageModel adapted = Pleat.languageModel(model("llama"), options)) {
            Adapter adapter = plain.loadAdapter(adapter("llama"));

            assertThat(adapted.complete(TOKENS, SHORT).tokens())
                    .isEqualTo(plain.complete(TOKENS, with(adapter)).tokens())
                    .isNotEqualTo(plain.complete(TOKENS, SHORT).tokens());
            assertThat(adapted.complete(TOKENS, with(Adapter.none())).tokens())
                    .isEqualTo(plain.complete(TOKENS, SHORT).tokens());
            assertThat(adapted.score(TOKENS, 24)).isEqualTo(plain.score(TOKENS, 24, adapter));
            assertThat(adapted.score(TOKENS, 24, Adapter.none())).isEqualTo(plain.score(TOKENS, 24));
            assertThat(plain.compare(plain, TOKENS, 24, adapter)).isEqualTo(adapted.compare(plain, TOKENS, 24));
            assertThat(adapted.weightBytes()).isEqualTo(plain.weightBytes() + adapter.weightBytes());
            assertThatThrownBy(() -> adapted.complete(TOKENS, with(adapter)))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining("llama was loaded for another model");
        }
    }

    @Test
    void eachEntryOfAMixedBatchGetsTheLogitsThatItWouldAlone() {
        try (LanguageModel model = Pleat.languageModel(model("llama"))) {
            Engine engine = EngineModel.engineOf(model);
            Adapter first = model.loadAdapter(adapter("llama"));
            List<Adapter> adapters = List.of(first, Adapter.none(), model.loadAdapter(adapter("rslora")), first);
            float[][] alone = new float[adapters.size()][TOKENS.length];
            float[][] together = new float[adapters.size()][TOKENS.length];
            Batch mixed = new Batch();
            for (int i = 0; i < adapters.size(); i++) {
                Sequence own = engine.variant(adapters.get(i)).newSequence();
                Sequence shared = engine.variant(adapters.get(i)).newSequence();
                engine.forward(new Batch().add(own, TOKENS, 0, 9, Batch.Phase.PROMPT));
                engine.forward(new Batch().add(shared, TOKENS, 0, 9, Batch.Phase.PROMPT));
                Batch.Phase phase = i < 2 ? Batch.Phase.PROMPT : Batch.Phase.GENERATED;
                engine.forward(new Batch().add(own, TOKENS, 9, 2, phase, alone[i]));
                mixed.add(shared, TOKENS, 9, 2, phase, together[i]);
            }
            engine.forward(mixed);

            assertThat(together).isDeepEqualTo(alone);
            assertThat(alone[0]).isNotEqualTo(alone[1]).isNotEqualTo(alone[2]);
        }
    }

    @Test
    void aConversationReusesItsCacheOnlyUnderTheAdapterThatMadeIt() {
        try (LanguageModel model = TinyModel.llama(1).load()) {
            Adapter usual = shift(model, 1);
            Conversation talk = model.conversation(talkingWith(usual));
            talk.send("one").text();
            Generation same = talk.send("two");
            assertThat(same.timings().prefillTokens()).isLessThan(same.promptTokens().length);

            for (Adapter adapter : List.of(shift(model, -1), Adapter.none(), usual)) {
                Generation other = talk.send("more", with(adapter));
                assertThat(other.timings().prefillTokens()).isEqualTo(other.promptTokens().length);
                assertThat(other.tokens())
                        .isEqualTo(model.complete(other.promptTokens(), with(adapter))
                                .tokens());
            }
        }
    }

    @Test
    void aSavedConversationGoesBackOnlyToTheSameAdapter() {
        Path file = folder.resolve("saved.chat");
        try (LanguageModel model = TinyModel.llama(1).load()) {
            Conversation talk = model.conversation(talkingWith(shift(model, 1)));
            talk.send("one").text();
            talk.save(file);
            for (Adapter other : List.of(Adapter.none(), shift(model, 2))) {
                assertThatThrownBy(() -> model.conversation(talkingWith(other)).restore(file))
                        .hasMessageContaining("with another adapter");
            }
            Conversation again = model.conversation(talkingWith(shift(model, 1)));
            again.restore(file);
            Generation cached = again.send("two");
            assertThat(cached.timings().prefillTokens()).isLessThan(cached.promptTokens().length);
            assertThat(cached.tokens()).isEqualTo(talk.send("two").tokens());

            talk.send("three", with(Adapter.none())).text();
            talk.save(file);
            again.restore(file);
            Generation reread = again.send("four");
            assertThat(reread.timings().prefillTokens()).isEqualTo(reread.promptTokens().length);
            assertThat(reread.tokens()).isEqualTo(talk.send("four").tokens());
        }
    }

    @Test
    void closingAnAdapterFailsItsAnswersAndLeavesTheModelRunning() {
        try (LanguageModel model = TinyModel.saying("bcd").load()) {
            Adapter adapter = shift(model, 1);
            Iterator<String> pieces = model.chat("one", with(adapter)).iterator();
            pieces.next();
            adapter.close();
            adapter.close();

            assertThatThrownBy(pieces::next).hasMessageContaining("adapter shift has been closed");
            assertThatThrownBy(() -> model.chat("one", with(adapter))).hasMessageContaining("has been closed");
            assertThat(model.chat("one").text()).isEqualTo("bcd");
        }
    }

    @Test
    void closingAModelFreesItsAdapters() {
        Memory memory = Platform.current().openMemory();
        LanguageModel model = TinyModel.llama(1).load();
        Adapter adapter = shift(model, 1, memory);
        model.close();

        assertThatThrownBy(() -> memory.allocate(64)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> model.loadAdapter(adapter("llama"))).hasMessageContaining("model has been closed");
        adapter.close();
    }

    @Test
    void anAdapterLeavesTheEmbeddingItsNormAndItsTypes() {
        Path file = TinyAdapters.rewritten(folder.resolve("normed.pleat"), "", (model, memory) -> {
            float[] gain = new float[model.width()];
            Arrays.fill(gain, 2);
            Packed.Shape row = new Packed.Shape(1, gain.length, FloatEncoding.F32, Packed.Layout.ROWS);
            Packed types = Packed.fromValues(memory, row, 1, () -> (number, values) -> values[0] = 1);
            return model.withEmbedding(
                    new Embedding(model.embedding().tokens(), 1, null, null, 0, types, Norm.rms(gain, 1e-5f)));
        });
        String adapter = adapter("llama").toString();
        try (OpenModel attached = OpenModel.open(
                        file.toString(), LoadOptions.builder().adapter(adapter).build());
                OpenModel merged = OpenModel.open(
                        file.toString(),
                        LoadOptions.builder().mergedAdapter(adapter).build())) {
            for (OpenModel model : List.of(attached, merged)) {
                Embedding embedding = model.engine().variant(null).transformer().embedding();
                float[] type = new float[embedding.types().depth()];
                embedding.types().reader().read(0, type);

                assertThat(type).startsWith(1, 0);
                assertThat(embedding.norm().gain()).containsOnly(2);
            }
        }
    }
}
