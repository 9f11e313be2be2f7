package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** {@code compress} and {@code inspect}. */
class ModelFileCommandsTest extends CommandFixture {
    @Test
    void inspectAccountsForEveryByte() {
        Outcome outcome = pleat("inspect", model, "--json");
        List<JsonObject> layers = outcome.json().getAsJsonArray("layers").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .toList();
        assertThat(layers)
                .hasSize(12)
                .allSatisfy(layer -> assertThat(layer.keySet()).contains("name", "form", "bytes", "kernel"));
        assertThat(layers.stream()
                        .mapToDouble(layer -> layer.get("bytes").getAsLong())
                        .sum())
                .isEqualTo(outcome.number("weightBytes"));
        assertThat(pleat("inspect", model).text())
                .contains("llama", layers.getLast().get("name").getAsString());
    }

    @Test
    void aCompressedFileIsAWholeSmallerModel() throws IOException {
        String small = path("small.pleat");
        Outcome outcome = pleat("compress", model, "-o", small, "--recipe", "quantize(4)", "--json");
        assertThat(outcome.json().keySet()).contains("fileBytes", "weightBytes", "kl", "seconds");
        assertThat(outcome.number("fileBytes")).isEqualTo((double) Files.size(Path.of(small)));
        assertThat(outcome.number("weightBytes"))
                .isEqualTo(pleat("inspect", small, "--verify", "--json").number("weightBytes"))
                .isLessThan(pleat("inspect", model, "--json").number("weightBytes") / 4);
        assertThat(pleat("run", small, "Hello").text()).isEqualTo(ANSWER + "\n");
    }

    @Test
    void compressCalibratesOnOneFileAndMeasuresOnAnother() throws IOException {
        String small = path("small.pleat");
        String lines = Files.writeString(folder.resolve("a.jsonl"), "{\"text\": \"abcdefgh\"}\n".repeat(20))
                .toString();
        String empty = Files.writeString(folder.resolve("empty.txt"), "").toString();
        Outcome outcome = pleat(
                "compress",
                model,
                "-o",
                small,
                "--recipe=gptq(4)",
                "--calibration",
                lines,
                "--calibration-tokens=32",
                "--seed=3",
                "--json");
        assertThat(outcome.number("calibrationTokens")).isEqualTo(32);
        assertThat(outcome.number("decodeTokensPerSecond")).isPositive();
        assertThat(pleat("run", small, "Hello").text()).isEqualTo(ANSWER + "\n");

        pleat("compress", model, "-o", small, "--recipe=gptq(4)", "--evaluation", empty)
                .failedWith(1, "evaluation text");
        pleat("compress", model, "-o", small, "--recipe=gptq(4)", "--calibration", path("no.txt"))
                .failedWith(1, "no.txt");
        pleat("compress", model, "-o", small, "--recipe=gptq(4)", "--calibration-tokens=0")
                .failedWith(2, "at least 2");
    }

    @Test
    void aDamagedFileIsCaughtUnlessChecksumsAreSkipped() throws IOException {
        String small = path("small.pleat");
        assertThat(pleat("compress", model, "-o", small, "--recipe", "quantize(8)")
                        .text())
                .contains(small, "MB");
        byte[] bytes = Files.readAllBytes(Path.of(small));
        bytes[bytes.length / 2] ^= 1;
        Files.write(Path.of(small), bytes);

        pleat("inspect", small, "--verify").failedWith(1, "small.pleat", "checksum");
        pleat("run", small, "Hello").failedWith(1, "small.pleat", "checksum");
        assertThat(pleat("run", small, "Hello", "--no-verify", "--max-tokens=1").text())
                .isEqualTo("a\n");
    }

    @Test
    void aBadRecipeIsWrongUsageAndWritesNothing() {
        pleat("compress", model, "-o", path("out.pleat"), "--recipe", "shrink(4)")
                .failedWith(2, "shrink");
        assertThat(folder.resolve("out.pleat")).doesNotExist();
    }
}
