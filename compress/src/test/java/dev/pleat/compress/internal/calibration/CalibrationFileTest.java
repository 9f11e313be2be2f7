package dev.pleat.compress.internal.calibration;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CalibrationFileTest {
    @TempDir
    Path folder;

    private List<String> read(String name, byte[] bytes) throws IOException {
        return CalibrationFile.read(Files.write(folder.resolve(name), bytes));
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void anyMarkAndLineEndGivesTheSameText(String charset) throws IOException {
        for (String mark : List.of("", "\uFEFF")) {
            assertThat(read("a.txt", (mark + "{ née\r\n東京\r\n").getBytes(Charset.forName(charset))))
                    .containsExactly("{ née\n東京\n");
            String lines = mark
                    + "{\"text\": \"née\"}\r\n\r\n\"b\"\r\n{\"messages\": [{\"content\": \"c\"}, {\"content\": \"d\"}]}";
            assertThat(read("b", lines.getBytes(Charset.forName(charset)))).containsExactly("née", "b", "c\n\nd");
        }
    }

    @Test
    void aJsonArrayHoldsDocumentsButABracketAloneIsText() throws IOException {
        assertThat(read("a.json", "[\n {\"text\": \"caf\\u00e9\"},\n \"b\"\n]".getBytes(UTF_8)))
                .containsExactly("café", "b");
        assertThat(read("a.txt", "[1] A note".getBytes(UTF_8))).containsExactly("[1] A note");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            a.jsonl | plain words            | Line 1 of
            a.txt   | {"text": "a"}~{"text": | Line 2 of
            a.json  | [{"text": "a"},        | not a whole JSON array
            a.json  | [{"text": "a"}, 3]     | Item 2 of
            a.jsonl | {"body": "a"}          | has no text
            a.txt   | café au lait           | neither UTF-8 nor UTF-16
            a.txt   | PK@@                   | is not text
            """)
    void aBadFileIsExplained(String name, String content, String words) {
        byte[] bytes = content.replace('~', '\n').replace('@', '\0').getBytes(StandardCharsets.ISO_8859_1);
        assertThatThrownBy(() -> read(name, bytes))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(name, words);
    }

    @Test
    void aLongFileIsCutAtALineOrRefused() throws IOException {
        Path file = Files.writeString(folder.resolve("a.txt"), "one\r\ntwo\nthr");

        assertThat(TextFile.startOfNamed(file, 12)).isEqualTo("one\ntwo\nthr");
        assertThat(TextFile.startOfNamed(file, 11)).isEqualTo("one\ntwo");
        assertThatThrownBy(() -> TextFile.readNamed(file, 11, "a list")).hasMessageContaining("too large for a list");
    }
}
