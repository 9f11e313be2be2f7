package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.Compression;
import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.RecipeException;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvFileSource;
import org.junit.jupiter.params.provider.ValueSource;

class SqueezeTest extends MethodFixture {
    private static final Path ADAPTERS = CHECKPOINTS.resolveSibling("adapters");
    private static final double[] VALUES = {9, 5, 4, 2, 1, 0.5};

    private final Matrix lefts = Svd.orthonormalBasis(gaussian(40, 6));
    private final Matrix rights = Svd.orthonormalBasis(gaussian(30, 6)).transposed();

    /** Factors with the planted singular values, mixed so that neither shows them. */
    private LowRank planted() {
        Matrix mix = Svd.orthonormalBasis(gaussian(6, 6));
        return new LowRank(lefts.scaleColumns(VALUES).times(mix), mix.transposedTimes(rights));
    }

    private static Compression squeeze(String adapter, int rank) {
        return Compression.of(ADAPTERS.resolve(adapter).toString(), "squeeze(" + rank + ")");
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3, 6, 8})
    void keepsTheStrongestComponentsInBalancedFactors(int rank) {
        LowRank update = planted();
        LowRank result = new Squeeze(rank).apply(update).factors();
        double[] kept = Arrays.copyOf(Arrays.copyOf(VALUES, rank), 6);
        Matrix diagonal = Matrix.identity(rank).scaleRows(Arrays.copyOf(VALUES, rank));

        assertThat(distance(result.product(), lefts.scaleColumns(kept).times(rights)))
                .isLessThan(1e-5);
        assertThat(result.product().minus(update.product()).squaredNorm())
                .isCloseTo(
                        Arrays.stream(VALUES)
                                .skip(rank)
                                .map(value -> value * value)
                                .sum(),
                        within(1e-3));
        assertThat(distance(result.left().gram(), diagonal)).isLessThan(1e-5);
        assertThat(distance(result.right().transposed().gram(), diagonal)).isLessThan(1e-5);
    }

    @ParameterizedTest
    @CsvFileSource(files = "../loader/src/test/resources/adapters/cases.csv")
    void atFullRankGivesTheLogitsThatPeftGave(String name, String checkpoint) {
        Path output = folder.resolve("squeezed");
        assertThat(squeeze(name, 7).writeTo(output).retainedEnergy()).isCloseTo(1, within(1e-9));

        try (LanguageModel model = Pleat.languageModel(CHECKPOINTS.resolve(checkpoint))) {
            Transformer adapted = EngineModel.engineOf(model)
                    .variant(model.loadAdapter(output))
                    .transformer();
            assertThat(largestDifference(logits(adapted), reference(ADAPTERS.resolve("logits.safetensors"), name)))
                    .isLessThan(TOLERANCE);
        }
    }

    @Test
    void aLowerRankIsSmallerAndSaysWhatItLost() throws IOException {
        CompressionResult result = squeeze("patterns", 1).writeTo(folder.resolve("one"));

        assertThat(result.fileBytes())
                .isEqualTo(Arrays.stream(folder.resolve("one").toFile().listFiles())
                        .mapToLong(File::length)
                        .sum())
                .isLessThan(Files.size(ADAPTERS.resolve("patterns/adapter_model.safetensors")));
        assertThat(result.retainedEnergy())
                .isCloseTo(expected("squeeze/patterns").get(0, 0), within(1e-5));
        assertThat(result.damaged()).isFalse();
        assertThat(warnings).isEmpty();
    }

    @Test
    void aCollapseAndAnIdleRunArePointedOut() {
        assertThat(expected("squeeze/llama").get(0, 0)).isLessThan(0.5f);
        assertThat(squeeze("llama", 1).writeTo(folder.resolve("one")).damaged()).isTrue();
        squeeze("llama", 9).writeTo(folder.resolve("nine"));

        assertThat(warnings)
                .satisfiesExactly(
                        warning -> assertThat(warning).contains("is badly damaged: it keeps only"),
                        warning -> assertThat(warning).contains("squeeze saved nothing"));
    }

    @Test
    void misuseIsRefusedAndLeavesNothing() {
        Path output = folder.resolve("squeezed");
        assertThatThrownBy(() -> Compression.of("any", "rotate squeeze(2)"))
                .isInstanceOf(RecipeException.class)
                .hasMessageContaining("squeeze takes an adapter");
        assertThatThrownBy(() -> squeeze("../models/llama", 2).writeTo(output))
                .hasMessageContaining("is not an adapter");
        assertThatThrownBy(() -> squeeze("llama", 2).evaluationText("a b").writeTo(output))
                .hasMessageContaining("adapter alone");
        assertThatThrownBy(() -> squeeze("llama", 2).writeTo(ADAPTERS.resolve("llama")))
                .hasMessageContaining("is left alone");
        assertThat(folder).isEmptyDirectory();
    }
}
