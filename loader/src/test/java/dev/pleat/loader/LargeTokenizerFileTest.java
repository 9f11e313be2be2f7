package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.internal.family.TinyModels;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LargeTokenizerFileTest {
    /** Indentation makes the section 20 MB long, which is more than any one string may be. */
    @Test
    void aLargeVocabularyMayComeBeforeTheAddedTokens(@TempDir Path folder) throws IOException {
        String vocabulary = IntStream.range(0, 20)
                .mapToObj(id -> " ".repeat(1_000_000) + "\"" + Character.toString('a' + id) + "\": " + id)
                .collect(Collectors.joining(","));
        Files.writeString(TinyModels.checkpoint("llama", folder).resolve("tokenizer.json"), """
                {"model": {"vocab": {%s}, "merges": []},
                 "added_tokens": [{"id": 20, "content": "<end>"}]}""".formatted(vocabulary));
        assertThat(Pleat.tokenizer(folder).encodeExactly("cab<end>")).containsExactly(2, 0, 1, 20);
    }
}
