package dev.pleat.loader.internal.compressed;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Rounded;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Each checkpoint against what the tool that wrote it computes. */
class ToolAgreementTest {
    private static final String CHECKPOINTS = "dev.pleat.loader.internal.compressed.Fixtures#names";

    /** As for dense models: logits are of unit size, and the cache's 16-bit keys and values move them a little. */
    private static final float EXACT = 0.01f;

    /**
     * Where activations are rounded, by the model or by the integer kernels. A value that the cache moved may then land
     * a whole level away, so this bounds the root mean square, as a share of the logits' own.
     */
    private static final double ROUNDED = 0.05;

    @ParameterizedTest
    @MethodSource(CHECKPOINTS)
    void weightsAreTheToolsToTheBit(String name) throws NoSuchAlgorithmException {
        try (StoredModel model = Fixtures.read(name);
                SafetensorsFile expected = Fixtures.expected(name)) {
            for (String module : modules(expected)) {
                MessageDigest digest = MessageDigest.getInstance("SHA-256");
                Set<Packed> matrices = new LinkedHashSet<>();
                for (Linear piece : pieces(model, module)) {
                    piece.form().leaves().stream()
                            .filter(Matrix.class::isInstance)
                            .forEach(matrix -> matrices.addAll(matrix.matrices()));
                }
                matrices.forEach(
                        matrix -> Arrays.stream(Fixtures.rows(matrix)).forEach(row -> digest.update(sorted(row))));
                ByteBuffer wanted = ByteBuffer.allocate(digest.getDigestLength());
                expected.tensor(module + ":digest").read(0, wanted);
                assertThat(digest.digest()).as(module).isEqualTo(wanted.array());
            }
        }
    }

    private static byte[] sorted(float[] row) {
        for (int i = 0; i < row.length; i++) {
            row[i] += 0f; // turns -0 into 0
        }
        Arrays.sort(row);
        ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * row.length).order(LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(row);
        return bytes.array();
    }

    /** Both sides round the same inputs here, so a single activation on another level would show. */
    @ParameterizedTest
    @MethodSource(CHECKPOINTS)
    void eachModuleGivesTheToolsOutputs(String name) {
        try (StoredModel model = Fixtures.read(name);
                SafetensorsFile expected = Fixtures.expected(name)) {
            for (String module : modules(expected)) {
                float[] inputs = expected.tensor(module + ":inputs").floats();
                float[] wanted = expected.tensor(module + ":outputs").floats();
                FloatBuffer outputs = FloatBuffer.allocate(wanted.length);
                for (int from = 0; from < inputs.length; from += inputs.length / 2) {
                    for (Linear piece : pieces(model, module)) {
                        outputs.put(Fixtures.apply(piece, Arrays.copyOfRange(inputs, from, from + inputs.length / 2)));
                    }
                }
                assertThat(outputs.array()).as(module).containsExactly(wanted, within(1e-4f));
            }
        }
    }

    @ParameterizedTest
    @MethodSource(CHECKPOINTS)
    void logitsAreTheTools(String name) {
        try (StoredModel model = Fixtures.read(name);
                SafetensorsFile expected = Fixtures.expected(name)) {
            float[] wanted = expected.tensor("logits").floats();
            int rows = wanted.length / model.transformer().vocabularySize();
            float[] portable = Fixtures.logits(model, Backend.PORTABLE, rows);
            double portableError = relativeError(portable, wanted);
            double vectorError = relativeError(Fixtures.logits(model, Backend.VECTOR, rows), wanted);
            System.out.printf(Locale.ROOT, "%s: portable %.5f, vector %.5f%n", name, portableError, vectorError);
            assertThat(Math.max(portableError, vectorError)).isBetween(0.0, ROUNDED);
            if (Fixtures.linears(model).values().stream()
                    .flatMap(linear -> linear.form().leaves().stream())
                    .noneMatch(Rounded.class::isInstance)) {
                assertThat(portable).containsExactly(wanted, within(EXACT));
            }
        }
    }

    private static double relativeError(float[] actual, float[] wanted) {
        double errors = 0;
        double sizes = 0;
        for (int i = 0; i < wanted.length; i++) {
            errors += Math.pow(actual[i] - wanted[i], 2);
            sizes += Math.pow(wanted[i], 2);
        }
        return Math.sqrt(errors / sizes);
    }

    private static List<String> modules(SafetensorsFile expected) {
        List<String> modules = expected.tensors().keySet().stream()
                .filter(name -> name.endsWith(":digest"))
                .map(name -> name.replace(":digest", ""))
                .toList();
        assertThat(modules).isNotEmpty();
        return modules;
    }

    /** The linear maps whose outputs, end to end, are a module's. */
    private static List<Linear> pieces(StoredModel model, String module) {
        List<String> names = switch (module.replaceFirst("^self_attn\\.|^mlp\\.", "")) {
            case "q_proj" -> List.of("query");
            case "k_proj" -> List.of("key");
            case "v_proj" -> List.of("value");
            case "qkv_proj", "attn.c_attn" -> List.of("query", "key", "value");
            case "o_proj", "out_proj", "attn.c_proj" -> List.of("output");
            case "gate_proj" -> List.of("gate");
            case "up_proj", "c_fc", "fc1" -> List.of("up");
            case "gate_up_proj" -> List.of("gate", "up");
            case "down_proj", "c_proj", "fc2" -> List.of("down");
            default -> throw new AssertionError(module);
        };
        return names.stream().map(Fixtures.linears(model)::get).toList();
    }
}
