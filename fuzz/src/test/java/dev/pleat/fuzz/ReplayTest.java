package dev.pleat.fuzz;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.nio.file.Path;
import java.util.HexFormat;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Each of the fuzzer's targets, on the same few scripts every time. */
class ReplayTest {
    @ParameterizedTest
    // Some templates and recipes are faults to begin with, and the safetensors target has the configurations' seeds.
    @EnumSource(
            names = {"TEMPLATE", "RECIPE", "SAFETENSORS"},
            mode = EnumSource.Mode.EXCLUDE)
    void everySeedRunsBeforeItIsEdited(Target target) {
        for (Seed seed : target.seeds()) {
            Path path = seed.writeTo(Target.SCRATCH.resolve("input"));
            assertThatCode(() -> target.use(path, 1)).doesNotThrowAnyException();
        }
    }

    @ParameterizedTest
    @CsvSource({
        "SAFETENSORS, 50",
        "PLEAT, 80",
        "GGUF, 100",
        "ONNX, 30",
        "CONFIG, 50",
        "ADAPTER, 40",
        "TOKENIZER, 60",
        "TEMPLATE, 200",
        "SCHEMA, 100",
        "RECIPE, 200",
        "NPY, 100"
    })
    void anEditedSeedGivesAResultOrAClearRefusal(Target target, int scripts) {
        int results = 0;
        for (int number = 0; number < scripts; number++) {
            byte[] script = Target.script(number);
            try {
                results += target.run(script) ? 1 : 0;
            } catch (RuntimeException | Error e) {
                throw new AssertionError(
                        target + " fails on the script " + HexFormat.of().formatHex(script), e);
            }
        }
        assertThat(results)
                .as("results, without which nothing was run, and refusals")
                .isBetween(1, scripts - 1);
    }
}
