package dev.pleat.loader;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SPARSE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What comes before the model is a hole in the file, which takes no room on the disk. */
class MappedAssetTest {
    private static final int[] TOKENS = {3, 1, 4, 1, 5};

    @ParameterizedTest
    @ValueSource(longs = {4100, (1L << 31) + 4, (1L << 32) + 4})
    void weightsWithinAnotherFileAreReadWhereTheyLieAndNeverCopied(long offset, @TempDir Path folder)
            throws IOException {
        Path file = folder.resolve("tiny.pleat");
        try (StoredModel stored = TinyModel.llama(1).stored()) {
            PleatFileWriter.write(stored, file);
        }
        byte[] bytes = Files.readAllBytes(file);
        try (LanguageModel alone = Pleat.languageModel(file);
                FileChannel archive = FileChannel.open(folder.resolve("app.apk"), CREATE_NEW, READ, WRITE, SPARSE)) {
            archive.write(ByteBuffer.wrap(bytes), offset);
            try (LanguageModel asset = Pleat.languageModel(archive, offset, bytes.length)) {
                assertThat(perplexity(asset))
                        .isEqualTo(perplexity(alone))
                        .isNotCloseTo(TinyModel.VOCABULARY, withinPercentage(1));

                // With every weight zero all tokens are equally likely, but a copy would go on as before.
                archive.write(ByteBuffer.allocate(bytes.length), offset);
                assertThat(perplexity(asset)).isCloseTo(TinyModel.VOCABULARY, withinPercentage(0.001));
            }
        }
    }

    private static double perplexity(LanguageModel model) {
        return model.score(TOKENS, TOKENS.length).perplexity();
    }
}
