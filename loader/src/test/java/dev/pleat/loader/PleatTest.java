package dev.pleat.loader;

import static dev.pleat.loader.GenerationTest.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PleatTest {
    private static final GenerationOptions SAMPLED =
            GenerationOptions.builder().temperature(1).seed(5).maxTokens(20).build();

    @TempDir
    private Path folder;

    private Path write(String name) {
        try (StoredModel stored = TinyModel.llama(1).stored()) {
            PleatFileWriter.write(stored, folder.resolve(name));
        }
        return folder.resolve(name);
    }

    private static int[] answer(LanguageModel model) {
        try (model) {
            return model.chat("Hi", SAMPLED).tokens();
        }
    }

    @Test
    void aStringAPathAndAChannelGiveTheSameModel() throws IOException {
        int[] expected = answer(TinyModel.llama(1).load());
        Path file = write("misnamed.gguf");
        assertThat(answer(Pleat.languageModel(file))).hasSizeGreaterThan(5).isEqualTo(expected);
        assertThat(answer(Pleat.languageModel(file.toString()))).isEqualTo(expected);

        Path archive = Files.write(folder.resolve("app.apk"), new byte[1028]);
        Files.write(archive, Files.readAllBytes(file), StandardOpenOption.APPEND);
        Files.write(archive, new byte[50], StandardOpenOption.APPEND);
        long length = Files.size(file);
        LanguageModel asset;
        try (FileChannel channel = FileChannel.open(archive)) {
            assertRefused(() -> Pleat.languageModel(channel, 0, length), "byte 0", "not a model");
            assertRefused(() -> Pleat.languageModel(channel, 1028, length + 51), "Check the offset and the length");
            assertRefused(() -> Pleat.languageModel(channel, -1, length), "Check the offset and the length");
            asset = Pleat.languageModel(channel, 1028, length);
        }
        assertThat(answer(asset)).isEqualTo(expected);
    }

    @Test
    void optionsReachTheReaderAndTheDevice() {
        LoadOptions options = LoadOptions.builder()
                .backend(Backend.PORTABLE)
                .quantize(4)
                .contextLength(100)
                .build();
        Path file = write("tiny.pleat");
        try (LanguageModel stored = Pleat.languageModel(file);
                LanguageModel small = Pleat.languageModel(file, options)) {
            assertThat(stored.backend()).isEqualTo(Backend.VECTOR);
            assertThat(stored.contextLength()).isEqualTo(512);
            assertThat(small.backend()).isEqualTo(Backend.PORTABLE);
            assertThat(small.contextLength()).isEqualTo(100);
            assertThat(small.weightBytes()).isLessThan(stored.weightBytes() / 5);
        }
    }

    @Test
    void checksumsAreCheckedUnlessTheCallerOptsOut() throws IOException {
        Path file = write("tiny.pleat");
        byte[] bytes = Files.readAllBytes(file);
        bytes[bytes.length / 2] ^= 1;
        Files.write(file, bytes);

        assertRefused(() -> Pleat.languageModel(file), "tiny.pleat", "checksum");
        LoadOptions trusting = LoadOptions.builder().verifyChecksums(false).build();
        try (LanguageModel model = Pleat.languageModel(file, trusting)) {
            assertThat(model.name()).endsWith("tiny.pleat");
        }
    }

    @Test
    void aFailedLoadFreesTheWeights() {
        TinyModel tooShort = TinyModel.llama(1);
        assertRefused(
                () -> tooShort.load(LoadOptions.builder().contextLength(513).build()), "513", "512");
        assertThat(tooShort.memory.closed).isTrue();

        TinyModel garbled = TinyModel.llama(1).withTokenizer("{\"model\":");
        assertRefused(garbled::load, "tokenizer.json");
        assertThat(garbled.memory.closed).isTrue();
    }

    @Test
    void badOptionsAreRefusedBeforeTheModelIsLookedFor() {
        Path absent = folder.resolve("absent");
        assertRefused(() -> Pleat.languageModel(absent), "There is no file or folder " + absent);
        LoadOptions garbled = LoadOptions.builder().chatTemplate("{% if").build();
        assertRefused(() -> Pleat.languageModel(absent, garbled), "chat template of the load options");

        assertThat(Pleat.backends()).anyMatch(status -> !status.available());
        for (BackendStatus status : Pleat.backends()) {
            LoadOptions named = LoadOptions.builder().backend(status.backend()).build();
            assertRefused(() -> Pleat.languageModel(absent, named), status.available() ? "no file" : status.detail());
        }
    }

    @Test
    void optionsAreImmutableAndCheckTheirRanges() {
        LoadOptions.Builder builder = LoadOptions.builder().threads(3);
        LoadOptions options = builder.build();
        builder.threads(4);
        assertThat(options.toBuilder().quantize(8).build().threads()).isEqualTo(3);
        assertThat(options.quantize()).isEmpty();

        assertThatThrownBy(() -> builder.threads(0)).hasMessage("The thread count must be from 1 to 1024, not 0.");
        assertThatThrownBy(() -> builder.quantize(9)).hasMessage("The number of bits must be from 2 to 8, not 9.");
        assertThatThrownBy(() -> builder.contextLength(0)).hasMessage("The context length must be at least 1, not 0.");
    }
}
