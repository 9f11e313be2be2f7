package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.network.InputFiles;
import dev.pleat.runtime.Tensor;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;

class NetworkCommandsTest extends CommandFixture {
    static final String NETWORKS = "../loader/src/test/resources/networks/";
    private static final String RESNET = NETWORKS + "resnet/model.onnx";
    private static final String PICTURE = NETWORKS + "picture.png";

    private static float[] read(String file) {
        return InputFiles.read(Path.of(file), null).floats();
    }

    private float[] infer(String... arguments) {
        Outcome outcome =
                pleat(Stream.concat(Stream.of("infer", "--output-dir", path("out"), "--json"), Stream.of(arguments))
                        .toArray(String[]::new));
        assertThat(outcome.string("backend")).isNotEmpty();
        assertThat(outcome.json()
                        .getAsJsonArray("outputs")
                        .get(0)
                        .getAsJsonObject()
                        .get("file")
                        .getAsString())
                .isEqualTo(path("out/output.npy"));
        return read(path("out/output.npy"));
    }

    @Test
    void inferTakesArraysByNameOrInOrderAndPicturesAsABatch() {
        String dlrm = NETWORKS + "dlrm/";
        assertThat(infer(
                        dlrm + "model.onnx",
                        "--input",
                        "rows=" + dlrm + "rows.npy",
                        dlrm + "dense.npy",
                        "--input",
                        dlrm + "ids.npy",
                        dlrm + "starts.npy"))
                .containsExactly(read(dlrm + "output.npy"), within(1e-5f));
        float[] expected = infer(RESNET, "--input", NETWORKS + "resnet/picture.npy");
        assertThat(Arrays.copyOfRange(infer(RESNET, "--input", PICTURE, PICTURE), 10, 20))
                .containsExactly(expected, within(1e-4f));
    }

    @Test
    void aGreyPictureKeepsItsLevels() throws IOException {
        BufferedImage grey = new BufferedImage(1, 1, BufferedImage.TYPE_BYTE_GRAY);
        grey.getRaster().setSample(0, 0, 0, 0x40);
        ImageIO.write(grey, "png", folder.resolve("grey.png").toFile());
        assertThat(InputFiles.read(folder.resolve("grey.png"), (pixels, _, _) -> Tensor.of(new long[] {pixels[0]}))
                        .longs())
                .containsExactly(0x404040);
    }

    @Test
    void badInputsAreNamedAndNothingIsReplaced() throws IOException {
        pleat("infer", RESNET).failedWith(1, "needs the input input: float[?, 3, 24, 24]");
        pleat("infer", RESNET, "--input", path("absent.npy")).failedWith(1, "absent.npy");
        pleat("infer", RESNET, "--input", file("text.png", "words")).failedWith(1, "text.png", "neither");
        pleat("infer", RESNET, "--input", "image=" + PICTURE).failedWith(1, "no input image");
        pleat("infer", RESNET, "--input", PICTURE, NETWORKS + "dlrm/ids.npy").failedWith(1, "no batch");
        pleat("infer", model, "--input", PICTURE).failedWith(1, "not a network");
        Path input = Files.copy(Path.of(NETWORKS, "resnet/input.npy"), folder.resolve("output.npy"));
        pleat("infer", RESNET, "--input", input.toString(), "--output-dir", folder.toString())
                .failedWith(1, "would replace the input");
        pleat("compress", RESNET, "-o", path("out.pleat"), "--recipe", "gptq(4)")
                .failedWith(1, "is a network", "sekron");
        pleat("compress", RESNET, "-o", path("out.pleat"), "--recipe", "lrd(0.5)", "--calibration", NETWORKS + "dlrm")
                .failedWith(1, "model.onnx is neither");
        pleat("export", RESNET, "-o", RESNET, "--format", "onnx").failedWith(1, "left alone");
    }

    @Test
    void aCompressedNetworkIsInspectedTimedAndExported() throws IOException {
        Path pictures = Files.createDirectory(folder.resolve("pictures"));
        Files.copy(Path.of(PICTURE), pictures.resolve("a.png"));
        Files.copy(Path.of(NETWORKS, "resnet/input.npy"), pictures.resolve("b.npy"));
        String small = path("small.pleat");
        assertThat(pleat(
                                "compress",
                                RESNET,
                                "-o",
                                small,
                                "--recipe",
                                "cp(0.3, least=1000) quantize(8)",
                                "--calibration",
                                pictures.toString())
                        .text())
                .contains("Cosine to the source", "Speed");
        assertThat(pleat("inspect", small).text()).contains("depthwise f32", "int8/32", "input: float[?, 3, 24, 24]");
        assertThat(pleat("inspect", small, "--html", path("map.html"), "--json").number("weightBytes"))
                .isLessThan(pleat("inspect", RESNET, "--json").number("weightBytes") / 2);
        Outcome timed = pleat("bench", small, "--batch", "3", "--warm-up", "0", "--repeat", "4", "--json");
        assertThat(timed.number("p99Millis"))
                .isGreaterThanOrEqualTo(timed.number("p50Millis"))
                .isPositive();
        assertThat(timed.string("input")).isEqualTo("float[3, 3, 24, 24]");
        pleat("export", small, "-o", path("small.onnx"), "--format", "onnx").text();
        assertThat(infer(path("small.onnx"), "--input", NETWORKS + "resnet/picture.npy"))
                .containsExactly(infer(small, "--input", PICTURE, "--backend", "portable"), within(1e-3f));
    }

    @Test
    void benchTimesAnEncoder() {
        String bert = "../loader/src/test/resources/encoders/bert";
        assertThat(pleat("bench", bert, "--batch", "2", "-p", "9", "--warm-up", "0", "--repeat", "3")
                        .text())
                .contains("2 × 9 tokens", "p50, p95, p99");
        pleat("bench", bert, "-p", "900").failedWith(1, "reads 70 tokens");
    }
}
