package dev.pleat.cli;

import static dev.pleat.cli.Outcome.piping;
import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.Gson;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.TextEncoder;
import java.io.IOException;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EncoderCommandsTest extends CommandFixture {
    private static final String BERT = "../loader/src/test/resources/encoders/bert";
    private static final String TEXT = "It calls at two islands, and is back by dusk unless the wind rises. ";

    private static float[][] vectors(Outcome outcome) {
        return new Gson().fromJson(outcome.json().get("embeddings"), float[][].class);
    }

    @Test
    void embedGivesAVectorForEachLineAndWarnsOfWhatItCuts() {
        Outcome outcome =
                piping("\uFEFFThe ferry\r\n\r\n" + TEXT.repeat(9) + "\r\n", "embed", BERT, "--file", "-", "--json");
        try (TextEncoder encoder = Pleat.textEncoder(BERT)) {
            assertThat(vectors(outcome)).isDeepEqualTo(encoder.embed(List.of("The ferry", "", TEXT.repeat(9))));
        }
        assertThat(outcome.errors())
                .hasLineCount(2)
                .contains("reads 70 tokens", "Blank lines get a vector too: 1 of 3.");
        assertThat(piping("a\nb", "embed", BERT, "--file", "-").text().lines())
                .hasSize(2)
                .allMatch(line -> line.split(" ", -1).length == 64);
    }

    @Test
    void otherCommandsTakeAnEncoderOrSayWhyNot() throws IOException {
        assertThat(pleat("inspect", BERT).text()).contains("embedding.types", "embedding.norm", "bert");
        pleat("run", BERT, "Hi").failedWith(1, "is an encoder", "pleat embed");
        pleat("embed", model, "--file", file("text", "a")).failedWith(1, "is no encoder");
        pleat("export", BERT, "-o", path("exported")).text();
        assertThat(vectors(piping(TEXT, "embed", path("exported"), "--file", "-", "--json")))
                .isDeepEqualTo(vectors(piping(TEXT, "embed", BERT, "--file", "-", "--json")));
        assertThat(pleat("compress", BERT, "-o", path("out.pleat"), "--recipe", "gptq(4)")
                        .errors())
                .contains("error:", "--calibration");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            rotate                    | 0.9999
            rotate gptq(8)            | 0.999
            quantize(8)               | 0.999
            svd(0.1)                  | 0.8
            drank(0.1)                | 0.5
            dfsvd(0.1)                | 0.5
            dipsvd(0.1, minutes=0.01) | 0.5
            magnitude(0.3)            | 0.8
            wanda(2:4)                | 0.8
            sparsegpt(0.5)            | 0.8
            fista(0.5)                | 0.8
            optiprune(0.5)            | 0.8
            sslc(0.2)                 | 0.8
            cap(0.2, samples=2)       | 0.8
            rcpu(0.2)                 | 0.8
            lrd(0.1, least=0)         | 0.8
            sekron(0.1, least=0)      | 0.8
            evopress(0.5, minutes=0.01) | 0
            asaf(0.01, minutes=0.01)  | 0.8
            """)
    void everyRecipeAppliesAndReportsItsCosine(String recipe, double least) throws IOException {
        String text = file("text", (TEXT + "The ferry leaves at nine. A dull and joyless film. ").repeat(30));
        Outcome outcome = pleat(
                "compress",
                BERT,
                "-o",
                path("out.pleat"),
                "--recipe",
                recipe,
                "--calibration",
                text,
                "--calibration-tokens",
                "512",
                "--evaluation",
                file("held", "Nine ferries call."),
                "--json");
        outcome.text();
        float[] source = vectors(pleat("embed", BERT, "--file", path("held"), "--json"))[0];
        float[] result = vectors(pleat("embed", path("out.pleat"), "--file", path("held"), "--json"))[0];
        double cosine = IntStream.range(0, source.length)
                .mapToDouble(i -> source[i] * result[i])
                .sum();
        assertThat(outcome.number("cosine")).isCloseTo(cosine, within(1e-5)).isGreaterThan(least);
    }
}
