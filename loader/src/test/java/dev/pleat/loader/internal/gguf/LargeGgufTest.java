package dev.pleat.loader.internal.gguf;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.FormsModel;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What comes before the tensor is a hole in the file, which takes no room on the disk and reads as zeros. */
class LargeGgufTest {
    /** After a matrix's name come its rank, its two lengths and its type. */
    private static final int OFFSET_AT = 4 + 2 * 8 + 4;

    @ParameterizedTest
    @ValueSource(longs = {1L << 31, 1L << 32})
    void aTensorIsFoundPastTwoAndFourGibibytes(long boundary, @TempDir Path folder) throws IOException {
        GgufEditor editor = GgufEditor.of("qwen3");
        float[][] expected = logits(editor.save(folder));

        long shift = boundary + (1 << 24);
        int at = editor.after("blk.1.ffn_up.weight") + OFFSET_AT;
        editor.buffer().putLong(at, editor.buffer().getLong(at) + shift);
        Path large = editor.save(Files.createDirectory(folder.resolve("large")));
        try (FileChannel file = FileChannel.open(large, StandardOpenOption.WRITE)) {
            file.write(editor.buffer(), shift);
        }
        assertThat(logits(large)).isDeepEqualTo(expected);
    }

    private static float[][] logits(Path file) {
        try (StoredModel model = OpenModel.read(file.toString(), LoadOptions.defaults())) {
            return FormsModel.logits(model.transformer(), Backend.PORTABLE, 3, 1, 4);
        }
    }
}
