package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.bytesOf;
import static dev.pleat.cli.Outcome.piping;
import static dev.pleat.cli.Outcome.pleat;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TokenizeCommandTest extends CommandFixture {
    @ParameterizedTest
    @ValueSource(strings = {"", " a\r\nb\rc\n\n", "\uFEFFmarked", "e\u0301 😀 \uFFFD"})
    void keepsEveryByteOfTheFile(String text) throws IOException {
        Outcome outcome = pleat("tokenize", model, "--file", file("text", text), "--no-special", "--json");
        assertThat(outcome.ids("tokens")).isEqualTo(bytesOf(text));
        assertThat(outcome.errors()).isEmpty();
    }

    @Test
    void addsWhatTheTokenizerAdds() {
        assertThat(piping("ab", "tokenize", model, "--file", "-").text()).isEqualTo("256 97 98\n");
    }

    @Test
    void readsAGgufFileThatHoldsOnlyAVocabulary() throws IOException {
        String data = System.getenv("PLEAT_TEST_DATA");
        assumeTrue(data != null, "PLEAT_TEST_DATA is not set");
        String vocabulary = data + "/vocab/llama-spm.gguf";
        String text = Files.readString(Path.of(vocabulary + ".inp")).split("\n__ggml_vocab_test__\n", -1)[0];
        String ids = Files.readAllLines(Path.of(vocabulary + ".out")).getFirst();
        assertThat(piping(text, "tokenize", vocabulary, "--file", "-", "--no-special")
                        .text())
                .isEqualTo(ids.strip() + "\n");
    }

    @Test
    void refusesOtherEncodings() {
        tokenize("café au lait".getBytes(StandardCharsets.ISO_8859_1)).failedWith(1, "not UTF-8", "byte 4", "iconv");
        tokenize(Arrays.copyOf("a😀".getBytes(UTF_8), 3)).failedWith(1, "not UTF-8", "byte 2");
        tokenize("\uFEFFtext".getBytes(StandardCharsets.UTF_16LE)).failedWith(1, "UTF-16");
        tokenize("\uFEFFtext".getBytes(StandardCharsets.UTF_16BE)).failedWith(1, "UTF-16");
    }

    @Test
    void warnsOfUtf16ThatPassesForUtf8() {
        Outcome outcome = tokenize("a".getBytes(StandardCharsets.UTF_16LE));
        assertThat(outcome.text()).isEqualTo("256 97 0\n");
        assertThat(outcome.errors()).contains("warning: ", "UTF-16");
    }

    @Test
    void namesAFileThatItCannotRead() {
        pleat("tokenize", model, "--file", path("absent")).failedWith(1, "no file", "absent");
        pleat("tokenize", model, "--file", model).failedWith(1, model, "cannot be read");
    }

    private Outcome tokenize(byte[] input) {
        return piping(input, "tokenize", model, "--file", "-");
    }
}
