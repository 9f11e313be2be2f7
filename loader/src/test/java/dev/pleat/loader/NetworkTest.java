package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Accelerators;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.network.Node;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class NetworkTest {
    private static final NetworkCase RESNET = new NetworkCase("resnet");

    @TempDir
    Path folder;

    static Stream<org.junit.jupiter.params.provider.Arguments> onEachBackend() {
        return NetworkCase.names()
                .flatMap(name -> Stream.of(Backend.PORTABLE, Backend.VECTOR, Backend.GPU)
                        .map(backend -> org.junit.jupiter.params.provider.Arguments.of(name, backend)));
    }

    @ParameterizedTest
    @MethodSource("onEachBackend")
    void exportsFromPyTorchMatchOnnxRuntime(String name, Backend backend) {
        assumeTrue(backend != Backend.GPU || Accelerators.status().available(), "there is no OpenCL");
        try (Network network = Pleat.network(
                new NetworkCase(name).model(),
                LoadOptions.builder().backend(backend).build())) {
            new NetworkCase(name).check(network);
            new NetworkCase(name).check(network); // on buffers that have been used
        }
    }

    private Path saved(NetworkCase source) {
        try (StoredNetwork stored = NetworkSource.read(source.model().toString(), LoadOptions.defaults());
                PendingFile file = PendingFile.create(folder.resolve("saved.pleat"))) {
            PleatFileWriter.write(stored, file);
            return file.target();
        }
    }

    @ParameterizedTest
    @MethodSource("dev.pleat.loader.NetworkCase#names")
    void aPleatFileHoldsTheWholeNetwork(String name) {
        NetworkCase each = new NetworkCase(name);
        try (Network source = Pleat.network(each.model());
                Network read = Pleat.network(saved(each))) {
            assertThat(each.run(read)).isEqualTo(each.run(source));
            assertThat(read.layers()).isEqualTo(source.layers());
            assertThat(read.inputs()).isEqualTo(source.inputs());
        }
    }

    @Test
    void quantizedWeightsStayQuantizedAndOthersCanBe() {
        try (Network qdq = Pleat.network(new NetworkCase("qdq").model());
                Network blockwise = Pleat.network(
                        new NetworkCase("nbits").model(),
                        LoadOptions.builder().backend(Backend.PORTABLE).build());
                Network dense = Pleat.network(RESNET.model());
                Network rounded = Pleat.network(
                        RESNET.model(), LoadOptions.builder().quantize(8).build())) {
            assertThat(qdq.layers())
                    .filteredOn(layer -> layer.multiplies() > 0)
                    .isNotEmpty()
                    .allMatch(layer -> layer.form().contains("int8"));
            assertThat(blockwise.layers())
                    .filteredOn(layer -> layer.form().startsWith("int4/16+zero"))
                    .hasSize(6);
            new NetworkCase("nbits").check(blockwise, 1e-5);
            assertThat(rounded.weightBytes()).isLessThan(dense.weightBytes() / 2);
            RESNET.check(rounded, 0.02);
        }
    }

    @Test
    void batchNormsAfterConvolutionsAreFolded() {
        try (StoredNetwork stored = NetworkSource.read(RESNET.model().toString(), LoadOptions.defaults())) {
            assertThat(stored.definition().graph().nodes())
                    .extracting(Node::op)
                    .containsOnlyOnce("BatchNormalization")
                    .doesNotContain("Conv");
        }
    }

    @Test
    void theBatchMayChangeAndThreadsMayShareANetwork() {
        Tensor both = RESNET.tensor("input");
        float[] expected = RESNET.tensor("output").floats();
        try (Network network = Pleat.network(RESNET.model())) {
            IntStream.range(0, 16).parallel().forEach(i -> {
                Tensor one = Tensor.of(
                        Arrays.copyOfRange(both.floats(), i % 2 * both.size() / 2, (i % 2 + 1) * both.size() / 2),
                        1,
                        3,
                        24,
                        24);
                assertThat(network.run(one).floats())
                        .containsExactly(Arrays.copyOfRange(expected, i % 2 * 10, i % 2 * 10 + 10), within(1e-4f));
                RESNET.check(network);
            });
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"resnet", "vit", "mobilenet"})
    void picturesArePreparedAsTimmAndTransformersPrepareThem(String name) throws IOException {
        BufferedImage picture =
                ImageIO.read(NetworkCase.FOLDER.resolve("picture.png").toFile());
        int width = picture.getWidth();
        try (Network network = Pleat.network(saved(new NetworkCase(name)))) {
            Tensor prepared = network.image(
                    picture.getRGB(0, 0, width, picture.getHeight(), null, 0, width), width, picture.getHeight());
            assertThat(prepared.shape()).containsExactly(1, 3, 24, 24);
            assertThat(prepared.floats())
                    .containsExactly(new NetworkCase(name).tensor("picture").floats(), within(1e-5f));
        }
    }

    private static void refused(Runnable call, String... words) {
        assertThatThrownBy(call::run).isInstanceOf(PleatException.class).hasMessageContainingAll(words);
    }

    @Test
    void wrongInputsAreNamedAndHarmNothing() {
        NetworkCase clicks = new NetworkCase("dlrm");
        Network network = Pleat.network(clicks.model());
        try (network) {
            BiFunction<String, Tensor, Runnable> with = (name, tensor) -> () -> {
                Map<String, Tensor> inputs = new HashMap<>(clicks.inputs(network));
                inputs.put(name, tensor);
                network.run(inputs);
            };
            refused(() -> network.run(Map.of()), "dense: float[?, 5]", "none");
            refused(with.apply("sparse", Tensor.of(new long[1])), "no input sparse");
            refused(with.apply("dense", Tensor.of(new float[4], 1, 4)), "float[?, 5]", "float[1, 4]");
            refused(with.apply("ids", Tensor.of(new float[9], 9)), "ids: int64[?]");
            refused(with.apply("rows", Tensor.of(new long[] {0, 1, 200}, 1, 3)), "index 200", "200 entries");
            refused(with.apply("dense", Tensor.of(new float[5], 1, 5)), "Concat", "cannot be joined");
            refused(() -> network.image(new int[1], 1, 1), "preprocessor_config.json");
            Thread.currentThread().interrupt();
            refused(() -> clicks.run(network), "interrupted");
            assertThat(Thread.interrupted()).isTrue();
            clicks.check(network);
        }
        network.close();
        refused(() -> clicks.run(network), "is closed");
    }

    @Test
    void anotherKindOfModelIsNamed() {
        Path network = saved(RESNET);
        refused(() -> Pleat.languageModel(network), "is a network", "pleat infer");
        refused(() -> Pleat.textEncoder(RESNET.model()), "ONNX", "pleat infer");
        refused(() -> Pleat.network(EncoderCase.FOLDER.resolve("bert")), "not a network", "torch.onnx.export");
    }

    @Test
    void externalDataMustBeWholeAndBesideTheModel() throws IOException {
        Path source = new NetworkCase("mobilenet").model();
        Path model = Files.copy(
                source, Files.createDirectory(folder.resolve("inner")).resolve("model.onnx"));
        refused(() -> Pleat.network(model), "model.onnx.data", "missing");
        Files.write(model.resolveSibling("model.onnx.data"), new byte[10]);
        refused(() -> Pleat.network(model), "model.onnx.data", "cut short");
        Files.copy(source.resolveSibling("model.onnx.data"), folder.resolve("el.onnx.data"));
        Files.writeString(
                model, Files.readString(model, ISO_8859_1).replace("model.onnx.data", "../el.onnx.data"), ISO_8859_1);
        refused(() -> Pleat.network(model), "outside the model's folder");
    }

    @Test
    void aDamagedFileIsRefusedOrRuns() throws IOException {
        NetworkCase each = new NetworkCase("lstm");
        byte[] whole = Files.readAllBytes(each.model());
        Path file = folder.resolve("damaged.onnx");
        Random random = new Random(1);
        int refusals = 0;
        for (int trial = 0; trial < 300; trial++) {
            byte[] bytes = Arrays.copyOf(whole, trial % 10 == 0 ? random.nextInt(whole.length) : whole.length);
            bytes[random.nextInt(Math.min(1500, bytes.length))] ^= (byte) (1 << random.nextInt(8));
            Files.write(file, bytes);
            try (Network network = Pleat.network(
                    file, LoadOptions.builder().backend(Backend.PORTABLE).build())) {
                network.run(each.tensor("input"));
            } catch (PleatException e) {
                refusals++;
            }
        }
        assertThat(refusals).isGreaterThan(100);
    }

    @Test
    void aMissingOperatorNamesTheDependency() throws IOException {
        Path file = Files.writeString(
                folder.resolve("other.onnx"),
                Files.readString(RESNET.model(), ISO_8859_1)
                        .replace("\"\u0004Relu", "\"\u0004Selu")
                        .replace("\"\u0007MaxPool", "\"\u0007Unknown"),
                ISO_8859_1);
        refused(() -> Pleat.network(file), "no operator for Selu, Unknown", "dev.pleat:pleat-onnxruntime");
    }

    @Test
    void aRealEncoderFromTheHubGivesItsCheckpointsVector() {
        String text = "The ferry leaves at nine.";
        try (Network network = Pleat.network(EncoderCase.source("Xenova/all-MiniLM-L6-v2"));
                TextEncoder encoder = Pleat.textEncoder("sentence-transformers/all-MiniLM-L6-v2")) {
            long[] ids = Arrays.stream(encoder.tokenizer().encode(text))
                    .asLongStream()
                    .toArray();
            float[] states = network.run(Map.of(
                            "input_ids",
                            Tensor.of(ids, 1, ids.length),
                            "token_type_ids",
                            Tensor.of(new long[ids.length], 1, ids.length),
                            "attention_mask",
                            Tensor.of(Arrays.stream(ids).map(id -> 1).toArray(), 1, ids.length)))
                    .get("last_hidden_state")
                    .floats();
            float[] vector = encoder.embed(text);
            double[] sums = IntStream.range(0, vector.length)
                    .mapToDouble(k -> IntStream.range(0, ids.length)
                            .mapToDouble(token -> states[token * vector.length + k])
                            .sum())
                    .toArray();
            double length = Math.sqrt(Arrays.stream(sums).map(sum -> sum * sum).sum());
            assertThat(IntStream.range(0, sums.length)
                                    .mapToDouble(k -> sums[k] * vector[k])
                                    .sum()
                            / length)
                    .isGreaterThan(0.9999);
        }
    }
}
