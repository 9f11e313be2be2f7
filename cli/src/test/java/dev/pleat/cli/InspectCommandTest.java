package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class InspectCommandTest extends CommandFixture {
    @Test
    void theTableShowsMultipliesAndTheDenseEquivalent() {
        assertThat(pleat("inspect", model).text())
                .containsPattern("Bytes +Multiplies +Form +Kernel")
                .containsPattern("Multiplies +([\\d,]+) a token; 100% of \\1 dense");
    }

    @Test
    void theMapIsOnePageBesideTheResult() throws IOException {
        String page = file("map.html", "an earlier map");
        assertThat(pleat("inspect", model, "--html", page, "--json").number("weightBytes"))
                .isPositive();
        assertThat(Files.readString(Path.of(page)))
                .startsWith("<!doctype html>")
                .contains("<h1>a model</h1>", "blocks.0.mlp.down")
                .endsWith("</html>\n");
    }

    @Test
    void aMapReplacesOnlyAPageAndOnlyWhenItIsWhole() throws IOException {
        pleat("inspect", model, "--html", file("notes.txt", "mine")).failedWith(2, "notes.txt");
        pleat("inspect", path("absent.pleat"), "--html", file("map.html", "mine"))
                .failedWith(1, "absent.pleat");
        pleat("inspect", model, "--html", path("no/map.html")).failedWith(1, "no folder");
        assertThat(folder.resolve("notes.txt")).hasContent("mine");
        assertThat(folder.resolve("map.html")).hasContent("mine");
        assertThat(folder.toFile().list()).hasSize(3);
    }
}
