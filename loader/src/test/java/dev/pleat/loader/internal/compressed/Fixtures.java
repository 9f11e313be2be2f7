package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The checkpoints that the scripts tools/reference/*_checkpoints.py wrote, and ways to run what is read from them. */
final class Fixtures {
    static final Path FOLDER = TinyModels.RESOURCES.resolve("compressed");

    private Fixtures() {}

    static List<String> names() throws IOException {
        try (Stream<Path> folders = Files.list(FOLDER)) {
            return folders.map(folder -> folder.getFileName().toString())
                    .sorted()
                    .toList();
        }
    }

    static StoredModel read(String name) {
        return CheckpointReader.read(FOLDER.resolve(name), TinyModels.AS_STORED);
    }

    static SafetensorsFile expected(String name) {
        return SafetensorsFile.open(FOLDER.resolve(name).resolve("expected.safetensors"));
    }

    static Path copy(String name, Path folder) throws IOException {
        try (Stream<Path> files = Files.list(FOLDER.resolve(name))) {
            for (Path file : files.toList()) {
                Files.copy(file, folder.resolve(file.getFileName()));
            }
        }
        return folder;
    }

    /** By their names in Pleat, without the first block's prefix: query, key, gate, head and so on. */
    static Map<String, Linear> linears(StoredModel model) {
        Map<String, Linear> linears = new LinkedHashMap<>();
        model.transformer().mapLinears((name, linear) -> {
            linears.put(name.replaceFirst("^blocks\\.0\\.\\w+\\.", ""), linear);
            return linear;
        });
        return linears;
    }

    static float[] apply(Linear linear, float[] values) {
        try (Device device = Devices.open(Backend.PORTABLE, 1)) {
            Buffer input = device.newBuffer();
            input.reshape(1, 0, values.length);
            device.write(values, input, 0);
            float[] output = new float[linear.outputs()];
            device.read(new Projection(input, List.of(linear), number -> device.newBuffer()).run(device)[0], 0, output);
            return output;
        }
    }

    /** The logits of the last {@code rows} of the reference tokens, end to end. */
    static float[] logits(StoredModel model, Backend backend, int rows) {
        int[] tokens = TinyModels.integers(
                TinyModels.json(TinyModels.FOLDER.resolve("cases.json")).get("tokens"));
        float[][] logits = new float[rows][model.transformer().vocabularySize()];
        try (Engine engine = new Engine(model.transformer(), Devices.open(backend, 1), tokens.length);
                Sequence sequence = engine.newSequence()) {
            engine.forward(new Batch().add(sequence, tokens, 0, tokens.length, Batch.Phase.PROMPT, logits));
        }
        FloatBuffer all = FloatBuffer.allocate(rows * logits[0].length);
        Arrays.stream(logits).forEach(all::put);
        return all.array();
    }

    static float[][] rows(Packed matrix) {
        Packed.Values reader = matrix.reader();
        float[][] rows = new float[matrix.rows()][matrix.depth()];
        for (int row = 0; row < rows.length; row++) {
            reader.read(row, rows[row]);
            rows[row] = Arrays.copyOf(rows[row], matrix.columns());
        }
        return rows;
    }
}
