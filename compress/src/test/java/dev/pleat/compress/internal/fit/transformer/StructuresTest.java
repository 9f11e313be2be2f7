package dev.pleat.compress.internal.fit.transformer;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Windows;
import dev.pleat.compress.internal.fit.draft.Drafts;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.steps.StepFixture;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StructuresTest extends StepFixture {
    private StoredModel stored(Transformer model, Map<String, String> plan) {
        TextParts text = new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());
        return new StoredModel("test", model, text, new Origin("test", null, "", plan), memory);
    }

    private Transformer source(String family) {
        return family.equals("biased") ? model(FloatEncoding.F32, true) : checkpoint(family);
    }

    private Structures structures(Transformer source, Menu menu) {
        return new Structures(
                source,
                memory,
                unit -> Matrix.identity(menu.units()
                        .get(unit)
                        .getFirst()
                        .sites()
                        .getLast()
                        .shape()
                        .columns()));
    }

    @ParameterizedTest
    @ValueSource(strings = {"biased", "llama", "llama-pruned", "gpt2", "opt-350m", "gemma3", "qwen3", "phi3"})
    void wholeVariantsComputeWhatTheSourceDoesAndAllHaveTheMenusShapes(String family) {
        Transformer source = source(family);
        Menu menu = TransformerMenu.of(stored(source, Map.of()));
        Structures structures = structures(source, menu);
        float[] expected = logits(source);
        for (Variant variant : menu.units().stream().flatMap(List::stream).toList()) {
            if (variant.isWhole()) {
                assertThat(largestDifference(logits(structures.place(source, variant)), expected))
                        .as(variant.key())
                        .isLessThan(TOLERANCE);
            }
            assertThat(structures.matrices(variant).stream().map(matrix -> matrix.rows() + "x" + matrix.columns()))
                    .containsExactlyElementsOf(variant.sites().stream()
                            .map(site ->
                                    site.shape().rows() + "x" + site.shape().columns())
                            .toList());
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"biased", "gpt2", "opt-350m", "llama"})
    void noPlansFileIsLargerThanTheMenuSays(String family) {
        Transformer source = source(family);
        Menu menu = TransformerMenu.of(stored(source, Map.of()));
        Calibration text = new Calibration(new Windows(5, 16, 0).random(source.vocabularySize()), Backend.PORTABLE, 1);
        try (ResumeFolder resume = new ResumeFolder(folder.resolve("out"), "0".repeat(32))) {
            Drafts<Transformer> drafts = new Drafts<>(
                    new TransformerSubject(
                            menu,
                            source,
                            text,
                            new Effort(1, 1, 64),
                            new Settings("", new Recipe(List.of())),
                            resume.journal(),
                            memory),
                    memory);
            for (int trial = 0; trial < 6; trial++) {
                Plan plan = new Plan(menu.units().stream()
                        .map(unit -> Plan.Choice.of(any(unit), site -> any(site.formats())))
                        .toList());
                assertThat((double) PleatFileWriter.prepare(stored(drafts.make(plan), plan.names()))
                                .bytes())
                        .isBetween(
                                menu.of(plan)
                                        - menu.otherBytes()
                                        - 2000 * plan.names().size(),
                                menu.of(plan));
                assertThat(menu.plan(plan.names(), folder)).isEqualTo(plan);
            }
        }
    }

    private <T> T any(List<T> options) {
        return options.get(random.nextInt(options.size()));
    }
}
