package dev.pleat.compress.internal.fit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.compress.Budget;
import dev.pleat.compress.Compression;
import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.steps.StepFixture;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Node;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Whole fits of a small decoder, judged by the files that they write. */
class FitTest extends StepFixture {
    private static final Budget USUAL = Budget.size(200_000);

    private Path source;
    private Path output;

    /** One block, whose attention adds next to nothing. */
    @BeforeEach
    void writeSource() {
        source = folder.resolve("source.pleat");
        output = folder.resolve("output.pleat");
        Transformer two = model(FloatEncoding.BF16, false);
        Linear head = Linear.of(matrix(VOCABULARY, WIDTH, FloatEncoding.BF16), null);
        Transformer model = new Transformer(
                        "test", two.embedding(), two.blocks().subList(0, 1), two.finalNorm(), head, 64)
                .mapLinears((name, linear) -> !name.endsWith("output")
                        ? linear
                        : Linear.of(new Packer(memory, FloatEncoding.BF16)
                                .dense(Packer.expand(linear.form()).times(1e-3))));
        TextParts text = new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());
        PleatFileWriter.write(new StoredModel("test", model, text, new Origin("test", "mit", ""), memory), source);
    }

    private Compression compression() {
        return Compression.of(source.toString()).calibrationTokens(512).threads(2);
    }

    private FitResult fit(Compression compression, Budget budget) {
        return compression.fit(budget.device(Path.of("src/test/resources/profile.json")), output);
    }

    private FitResult fit(Budget budget) {
        return fit(compression(), budget);
    }

    /** By the runtime's own scorer, on ids that no fit has seen. */
    private double kl(Path file) {
        try (LanguageModel result = Pleat.languageModel(file);
                LanguageModel original = Pleat.languageModel(source)) {
            return result.compare(
                            original, new Random(99).ints(1024, 0, VOCABULARY).toArray(), 64)
                    .kl();
        }
    }

    private List<String> files() {
        return List.of(folder.toFile().list());
    }

    @Test
    void aSizeIsKeptToAndBeatsTheUniformRecipeAndItsPlanReplays() throws IOException {
        Path uniform = folder.resolve("uniform.pleat");
        long size = Compression.of(source.toString(), "rotate gptq(4)")
                .calibrationTokens(512)
                .writeTo(uniform)
                .fileBytes();
        FitResult result = fit(Budget.size(size));
        assertThat(Files.size(output)).isEqualTo(result.fileBytes()).isBetween(size * 9 / 10, size);
        assertThat(result.plan()).containsEntry("blocks.0.attention", "dropped");
        assertThat(kl(output)).isLessThan(kl(uniform) / 2);
        assertThat(files())
                .containsExactlyInAnyOrder("source.pleat", "uniform.pleat", "output.pleat", "output.pleat.html");

        Path first = Files.move(output, folder.resolve("first.pleat"));
        assertThat(fit(Budget.replay(first)).plan()).isEqualTo(result.plan());
        assertThat(kl(output)).isEqualTo(kl(first));
        assertThatThrownBy(() -> fit(Budget.replay(uniform))).hasMessageContainingAll("uniform.pleat", "no plan");
        assertThatThrownBy(() -> fit(Compression.of(CHECKPOINTS.resolve("llama").toString()), Budget.replay(first)))
                .hasMessageContainingAll("first.pleat", "same shape");
        assertThatThrownBy(() -> fit(Compression.of(first.toString()), USUAL)).hasMessageContaining("plain matrices");
    }

    @Test
    void anImpossibleBudgetIsRefusedBeforeAnyWorkWithOneThatIsPossible() throws IOException {
        Compression idle = compression().progressListener((stage, _, _) -> {
            throw new AssertionError(stage);
        });
        long size = Math.round(1e6 * nearest(() -> fit(idle, Budget.size(1000))));
        double speedup = nearest(() -> fit(idle, Budget.speedup(50)));
        assertThat(files()).containsExactly("source.pleat");

        fit(Budget.size(size).keepingWork());
        assertThat(Files.size(output)).isLessThanOrEqualTo(size);
        assertThat(fit(Budget.speedup(speedup)).predictedSpeedup()).isGreaterThanOrEqualTo(speedup);
    }

    private static double nearest(Runnable refused) {
        String message = org.junit.jupiter.api.Assertions.assertThrows(PleatException.class, refused::run)
                .getMessage();
        return Double.parseDouble(message.replaceFirst(".*nearest possible \\w+ is ([0-9.]*[0-9]).*", "$1"));
    }

    @Test
    void aLooserLimitOnKlGivesASmallerFileAndNoLimitIsOutOfReach() {
        long previous = 0;
        for (double limit : new double[] {0.001, 0.0001}) {
            long size = fit(Budget.maxKl(limit).keepingWork()).fileBytes();
            assertThat(size).isGreaterThan(previous);
            assertThat(kl(output)).isBetween(limit / 3, limit * 1.25); // the limit holds on 128 other tokens
            previous = size;
        }
        fit(Budget.maxKl(1e-30));
        assertThat(kl(output)).isZero();
    }

    @Test
    void anInterruptedSearchLeavesAValidModelAndResumesToTheSameFile() throws IOException {
        fit(compression().threads(1), USUAL);
        byte[] expected = Files.readAllBytes(output);
        for (String when : List.of("sensitivity", "removals", "evolve")) {
            Compression stopping = compression().progressListener((stage, done, _) -> {
                if (stage.equals(when) && done == 1) {
                    throw new PleatException("stopped");
                }
            });
            assertThatThrownBy(() -> fit(stopping, USUAL)).hasMessage("stopped");
            Path best = folder.resolve("output.pleat.resume/best.pleat");
            assertThat(Files.size(best)).isLessThanOrEqualTo(200_000);
            assertThat(kl(best)).isLessThan(0.1);
            assertThat(output).hasBinaryContent(expected);
        }
        File[] kept = folder.resolve("output.pleat.resume")
                .toFile()
                .listFiles(file -> file.getName().contains("sensitivity"));
        assertThat(kept).hasSize(3).allMatch(file -> file.setLastModified(0));
        fit(USUAL.keepingWork());
        assertThat(kept).allMatch(file -> file.exists() && file.lastModified() == 0);
        assertThat(output).hasBinaryContent(expected);
    }

    @Test
    void workThatWasKeptForAnotherWiringIsNotUsed() throws IOException {
        fit(USUAL.minutes(1e-9));
        Path kept = folder.resolve("output.pleat.resume");
        String[] earlier = kept.toFile().list();
        try (StoredModel old = PleatFileReader.read(source, new ReadOptions(1, 0, true))) {
            Transformer model = old.transformer();
            Residual<Mlp> mlp = model.blocks().getFirst().mlp();
            Mlp other = new Mlp(
                    mlp.sublayer().gate(), mlp.sublayer().up(), mlp.sublayer().down(), Activation.RELU);
            PleatFileWriter.write(
                    new StoredModel(
                            "test",
                            model.withBlock(
                                    0, new Block(model.blocks().getFirst().attention(), mlp.around(other))),
                            old.text(),
                            old.origin(),
                            memory),
                    source);
        }
        fit(USUAL.minutes(1e-9));
        assertThat(kept.toFile().list()).isNotEmpty().doesNotContain(earlier);
    }

    @Test
    void everyOutputOfANetworkKeepsToTheLimitOnInputsThatItNeverSaw() {
        List<String> names = List.of("first", "second");
        Graph graph = new Graph(
                List.of(new TensorSpec("x", Tensor.Type.FLOAT, null)),
                names.stream()
                        .map(name -> new TensorSpec(name, Tensor.Type.FLOAT, null))
                        .toList(),
                names.stream()
                        .map(name -> Node.of(Node.LINEAR, name, "x")
                                .with(Node.WEIGHTS, Linear.of(matrix(64, 64, FloatEncoding.F32), null)))
                        .toList(),
                Map.of());
        PleatFileWriter.prepare(new StoredNetwork(
                        "two", new Definition(graph, Map.of(), null), new Origin("two", null, ""), memory))
                .writeTo(source);
        Supplier<Map<String, Tensor>> sample = () -> Map.of(
                "x",
                Tensor.of(Matrix.of(16, 64, (_, _) -> random.nextGaussian()).values(), 16, 64));
        fit(compression().calibrationInputs(Stream.generate(sample).limit(20).toList()), Budget.maxKl(0.001));

        Map<String, Tensor> unseen = sample.get();
        try (Network original = Pleat.network(source);
                Network result = Pleat.network(output)) {
            for (String name : names) {
                assertThat(1
                                - Judge.cosine(
                                        original.run(unseen).get(name).floats(),
                                        result.run(unseen).get(name).floats(),
                                        0,
                                        1024))
                        .isBetween(1e-4, 0.0012);
            }
        }
    }

    @Test
    void withNoTimeItWritesItsFirstDraftAndSaysSo() throws IOException {
        fit(USUAL.minutes(1e-9));
        assertThat(Files.size(output)).isLessThanOrEqualTo(200_000);
        assertThat(kl(output)).isLessThan(0.1);
        assertThat(warnings)
                .anyMatch(warning -> warning.contains("left out some work") && warning.contains("output.pleat.resume"));
        assertThat(folder.resolve("output.pleat.resume").toFile().list())
                .isNotEmpty()
                .noneMatch(name -> name.contains("sensitivity"));
    }
}
