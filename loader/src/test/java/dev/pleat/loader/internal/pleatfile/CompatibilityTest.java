package dev.pleat.loader.internal.pleatfile;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.Gson;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.Label;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.network.Cell;
import dev.pleat.runtime.internal.network.Node;
import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Files of the first release must mean the same in every later one, so none of them may be written again. Their outputs
 * are those of tools/reference/reader, which follows docs/format.md.
 */
class CompatibilityTest {
    private static final Path FOLDER = Path.of("src/test/resources/dev/pleat/loader/internal/pleatfile");
    private static final Gson GSON = new Gson();

    /** These round nothing, so outputs differ from the reader's only as floats do from doubles. */
    private static final LoadOptions EXACT =
            LoadOptions.builder().backend(Backend.PORTABLE).cacheBits(32).build();

    private record Expected(List<Decoded> decoder, Tokenized tokenizer, Encoded encoder, Inferred network) {}

    private record Decoded(int contextLength, double removed, int[] ids, float[][] logits) {}

    private record Tokenized(int[] ids, String text) {}

    private record Encoded(List<String> texts, float[] output) {}

    private record Inferred(Picture picture, Map<String, Values> inputs, Map<String, Values> outputs) {}

    private record Picture(int width, int height, int[] pixels) {}

    private record Values(int[] shape, float[] floats, long[] longs) {
        Tensor tensor() {
            return floats == null ? Tensor.of(longs, shape) : Tensor.of(floats, shape);
        }
    }

    static List<String> files() throws IOException {
        try (Stream<Path> files = Files.list(FOLDER)) {
            return files.map(file -> file.getFileName().toString())
                    .filter(name -> name.endsWith(".pleat"))
                    .sorted()
                    .toList();
        }
    }

    @ParameterizedTest
    @MethodSource("files")
    void aReleasedFileGivesTheOutputsOfAnotherReader(String name) throws IOException {
        Path file = FOLDER.resolve(name);
        Expected expected =
                GSON.fromJson(Files.readString(FOLDER.resolve(name.replace(".pleat", ".json"))), Expected.class);
        if (expected.encoder() != null) {
            checkEncoder(file, expected.encoder());
        } else if (name.equals("network-foreign.pleat")) {
            // The tests of pleat-onnxruntime run it.
            assertThatThrownBy(() -> Pleat.network(file, EXACT)).hasMessageContaining("no operator for Softsign");
        } else if (expected.network() != null) {
            checkNetwork(file, expected.network());
        } else {
            assertThat(expected.decoder()).isNotEmpty().allSatisfy(run -> checkDecoder(file, run));
        }
        if (expected.tokenizer() != null) {
            assertThat(Pleat.tokenizer(file).decode(expected.tokenizer().ids()))
                    .isEqualTo(expected.tokenizer().text());
        }
    }

    private static void checkDecoder(Path file, Decoded run) {
        LoadOptions.Builder options = EXACT.toBuilder().contextLength(run.contextLength());
        if (run.removed() > 0) {
            options.removed(run.removed());
        }
        try (OpenModel model = OpenModel.open(file.toString(), options.build());
                Sequence sequence = model.engine().newSequence()) {
            float[][] logits = new float[run.ids().length][run.logits()[0].length];
            model.engine().forward(new Batch().add(sequence, run.ids(), 0, logits.length, Batch.Phase.PROMPT, logits));
            for (int position = 0; position < logits.length; position++) {
                assertClose(logits[position], run.logits()[position]);
            }
        }
    }

    private static void checkEncoder(Path file, Encoded run) {
        try (TextEncoder encoder = Pleat.textEncoder(file, EXACT)) {
            if (encoder.labels().isEmpty()) {
                assertClose(encoder.embed(run.texts().get(0)), run.output());
                return;
            }
            float[] scores = new float[encoder.labels().size()];
            for (Label label : encoder.classify(run.texts().get(0), run.texts().get(1))) {
                scores[encoder.labels().indexOf(label.name())] = (float) label.score();
            }
            assertClose(scores, run.output());
        }
    }

    private static void checkNetwork(Path file, Inferred run) {
        try (Network network = Pleat.network(file, EXACT)) {
            Map<String, Tensor> inputs = new HashMap<>();
            run.inputs().forEach((name, values) -> inputs.put(name, values.tensor()));
            Picture picture = run.picture();
            if (picture != null) {
                inputs.put(
                        network.inputs().get(0).name(),
                        network.image(picture.pixels(), picture.width(), picture.height()));
            }
            Map<String, Tensor> outputs = network.run(inputs);
            assertThat(outputs).containsOnlyKeys(run.outputs().keySet());
            run.outputs().forEach((name, values) -> {
                assertThat(outputs.get(name).shape()).as(name).isEqualTo(values.shape());
                assertClose(outputs.get(name).floats(), values.floats());
            });
        }
    }

    private static void assertClose(float[] actual, float[] expected) {
        float largest = 0;
        for (float value : expected) {
            largest = Math.max(largest, Math.abs(value));
        }
        assertThat(largest).isPositive();
        assertThat(actual).containsExactly(expected, within(2e-5f * largest));
    }

    @ParameterizedTest
    @ValueSource(strings = {"forms.pleat", "encoder-mean.pleat", "network-pictures.pleat"})
    void aNewerVersionIsRefusedByNameWhateverItHolds(String name, @TempDir Path folder) throws IOException {
        EditedFile edited = new EditedFile(Files.readAllBytes(FOLDER.resolve(name)));
        edited.manifest.addProperty("version", 2);
        Path file = edited.write(folder.resolve(name), edited.manifest.toString());
        List<Function<Path, Object>> loaders = List.of(Pleat::languageModel, Pleat::textEncoder, Pleat::network);
        assertThat(loaders)
                .allSatisfy(loader -> assertThatThrownBy(() -> loader.apply(file))
                        .isInstanceOf(PleatException.class)
                        .hasMessageContainingAll(name, "has manifest version 2", "Upgrade Pleat"));
    }

    /** When this fails, add a model to {@link ReleasedModels}. */
    @Test
    void someReleasedFileHasEachKindOfPart() throws Exception {
        Map<String, Set<String>> found = new HashMap<>();
        for (String name : files()) {
            collect("", new EditedFile(Files.readAllBytes(FOLDER.resolve(name))).manifest, found);
        }
        assertThat(found.get("type")).containsAll(typesOf(Form.class)).containsAll(typesOf(Encoding.class));
        Map.of(
                        "activation", Activation.values(),
                        "pooling", Readout.Pooling.values(),
                        "squash", Readout.Squash.values(),
                        "scoring", Readout.Scoring.values(),
                        "levels", ActivationRounding.Levels.values(),
                        "scale", FloatEncoding.values())
                .forEach((key, constants) -> assertThat(found.get(key)).containsAll(spellings(constants)));
        assertThat(found.get("format"))
                .containsAll(spellings(FloatEncoding.values()))
                .containsAll(spellings(TokenizerFile.Format.values()));
        found.get("offset").add("none"); // which is never written
        assertThat(found.get("offset")).containsAll(spellings(IntegerEncoding.Offset.values()));
        assertThat(found.get(Cell.KIND))
                .containsAll(Stream.of(Cell.values()).map(Cell::name).toList());
        for (Field field : Node.class.getFields()) {
            if (field.get(null) instanceof String op && op.startsWith("pleat.")) {
                assertThat(found.get("op")).contains(op);
            }
        }
    }

    /** Gathers the values that each key has anywhere. A text attribute counts as the value of its name. */
    private static void collect(String key, JsonElement element, Map<String, Set<String>> found) {
        if (element instanceof JsonObject object) {
            object.asMap().forEach((inner, value) -> collect(inner.equals("text") ? key : inner, value, found));
        } else if (element instanceof JsonArray array) {
            array.forEach(item -> collect(key, item, found));
        } else {
            found.computeIfAbsent(key, absent -> new TreeSet<>()).add(element.getAsString());
        }
    }

    /** What a manifest calls each class of a sealed type: TwoOfFour is two-of-four, and FloatEncoding is float. */
    private static List<String> typesOf(Class<?> type) {
        if (type.isSealed() && type.isInterface()) {
            return Stream.of(type.getPermittedSubclasses())
                    .flatMap(each -> typesOf(each).stream())
                    .toList();
        }
        return List.of(type.getSimpleName()
                .replace("Encoding", "")
                .replaceAll("\\B(?=[A-Z])", "-")
                .toLowerCase(Locale.ROOT));
    }

    private static List<String> spellings(Enum<?>[] constants) {
        return Stream.of(constants)
                .map(constant -> constant.name().toLowerCase(Locale.ROOT).replace('_', '-'))
                .toList();
    }
}
