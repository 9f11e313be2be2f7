package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.Gson;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.network.InputFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FitCommandTest extends CommandFixture {
    private static final String RESOURCES = "../loader/src/test/resources/";
    private static final String PROFILE = "../compress/src/test/resources/profile.json";

    private Outcome fit(String source, String... more) {
        return Outcome.pleat(Stream.concat(
                        Stream.of(
                                "fit",
                                source,
                                "-o",
                                path("out.pleat"),
                                "--device",
                                PROFILE,
                                "--calibration-tokens",
                                "256"),
                        Stream.of(more))
                .toArray(String[]::new));
    }

    private String report() throws IOException {
        return Files.readString(folder.resolve("out.pleat.html"));
    }

    @Test
    void aDecoderKeepsItsAnswerAndTheReportShowsItAndFetchesNothing() throws IOException {
        Outcome outcome = fit(
                model,
                "--size",
                "0.2 mb",
                "--calibration",
                file("text", AlphabetModel.RECITAL.repeat(20)),
                "--evaluation",
                file("held", "<b>xyz"),
                "--json");
        assertThat(outcome.number("fileBytes"))
                .isEqualTo((double) Files.size(folder.resolve("out.pleat")))
                .isLessThanOrEqualTo(200_000);
        assertThat(outcome.json().keySet())
                .contains("weightBytes", "kl", "seconds", "predictedSpeedup", "plan", "report");
        assertThat(Outcome.pleat("run", path("out.pleat"), "Hi", "--temperature", "0")
                        .text()
                        .strip())
                .isEqualTo(AlphabetModel.ANSWER);
        // The prompt ends in an e.
        assertThat(report())
                .contains("The sky is blue because</td><td>fghij", "0.2 MB", "head")
                .doesNotContain("<script", "http:", "https:", folder.toString());
    }

    @Test
    void anEncoderIsLimitedByItsCosine() throws IOException {
        String text = file(
                "text",
                "It calls at two islands, and is back by dusk unless the wind rises. A dull and joyless film. "
                        .repeat(30));
        Outcome outcome = fit(
                RESOURCES + "encoders/bert",
                "--max-kl",
                "0.002",
                "--calibration",
                text,
                "--evaluation",
                file("held", "Nine ferries call."),
                "--json");
        float[][] vectors = Stream.of(RESOURCES + "encoders/bert", path("out.pleat"))
                .map(each -> new Gson()
                        .fromJson(
                                Outcome.pleat("embed", each, "--file", path("held"), "--json")
                                        .json()
                                        .get("embeddings"),
                                float[][].class)[0])
                .toArray(float[][]::new);
        assertThat(Judge.cosine(vectors[0], vectors[1], 0, vectors[0].length))
                .isBetween(0.998, 0.999999)
                .isCloseTo(outcome.number("cosine"), within(1e-5));
        assertThat(report()).contains("One less the cosine", "<svg", "class=\"chosen\"", "A cat sleeps");
    }

    @ParameterizedTest
    @ValueSource(strings = {"resnet", "gru"})
    void aNetworkIsFittedOnItsSamples(String name) throws IOException {
        String network = RESOURCES + "networks/" + name + "/";
        fit(network + "model.onnx", "--size", "1MB").failedWith(1, "sample inputs", "--calibration");
        Files.copy(
                Path.of(network, "input.npy"),
                Files.createDirectory(folder.resolve("samples")).resolve("a.npy"));
        Outcome outcome = fit(network + "model.onnx", "--max-kl", "0.001", "--calibration", path("samples"), "--json");
        assertThat(outcome.number("weightBytes"))
                .isLessThan(Outcome.pleat("inspect", network + "model.onnx", "--json")
                        .number("weightBytes"));

        Outcome.pleat("infer", path("out.pleat"), "--input", network + "input.npy", "--output-dir", path("out"))
                .text();
        float[] expected = InputFiles.read(Path.of(network, "output.npy"), null).floats();
        assertThat(Judge.cosine(
                        InputFiles.read(folder.resolve("out/output.npy"), null).floats(), expected, 0, expected.length))
                .isGreaterThan(0.998);
        assertThat(report()).contains("Sample 1");
    }

    @Test
    void mistakesAreNamedAndNothingIsWritten() throws IOException {
        fit(model).failedWith(2, "one of --size");
        fit(model, "--size", "1MB", "--max-kl", "1").failedWith(2, "one of --size");
        fit(model, "--size", "0,5GB").failedWith(2, "such as 60MB", "0,5GB");
        fit(model, "--speedup", "NaN").failedWith(2, "above 0");
        fit(model, "--size", "1MB", "--minutes", "0").failedWith(2, "above 0");
        String llama = RESOURCES + "models/llama";
        fit(llama, "--size", "1KiB").failedWith(1, "0.00102MB", "nearest possible size");
        fit(llama, "--speedup", "99").failedWith(1, "native on 2 threads", "nearest possible speedup");
        fit(model, "--size", "1MB", "--device", path("absent.json")).failedWith(1, "absent.json");
        fit(model, "--replay", file("notes", "words")).failedWith(1, "notes");
        file("index.html", "mine");
        fit(llama, "--size", "1MB", "-o", path("index")).failedWith(1, "would replace", "index.html");
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("a model", "notes", "index.html");
    }
}
