package dev.pleat.loader.internal.factored;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.TensorSink;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Writes a model as a factored checkpoint. Floats keep their type, and quantized values become the F32 that they stand for. */
public final class FactoredWriter implements TensorSink {
    private static final int BYTES_AT_ONCE = 1 << 18;

    private record Entry(String name, DataType type, long[] shape, SafetensorsWriter.Content content) {}

    private final List<Entry> tensors = new ArrayList<>();
    private final Map<String, TokenizerFile.Content> documents = new LinkedHashMap<>();

    private FactoredWriter() {}

    /** Writes every file and commits the folder. Returns their size together. */
    public static long write(StoredModel model, PendingFolder folder) {
        return write(Manifest.of(model)::write, folder);
    }

    public static long write(StoredNetwork network, PendingFolder folder) {
        return write(sink -> Manifest.write(network, sink), folder);
    }

    private static long write(Function<TensorSink, JsonObject> describer, PendingFolder folder) {
        FactoredWriter writer = new FactoredWriter();
        JsonObject manifest = describer.apply(writer);
        String text = new GsonBuilder()
                        .setPrettyPrinting()
                        .disableHtmlEscaping()
                        .create()
                        .toJson(manifest) + "\n";
        try {
            long bytes = writer.safetensors().writeTo(folder.file("model.safetensors"));
            for (Map.Entry<String, TokenizerFile.Content> document : writer.documents.entrySet()) {
                try (InputStream content = document.getValue().open()) {
                    bytes += Files.copy(content, folder.file(document.getKey() + ".json"));
                }
            }
            bytes += Files.size(Files.write(folder.file(FactoredReader.MANIFEST), text.getBytes(UTF_8)));
            folder.commit();
            return bytes;
        } catch (IOException e) {
            throw FileFailure.writing(folder.target().toString(), e);
        }
    }

    /** Wider types come first, so that every tensor is aligned. */
    private SafetensorsWriter safetensors() {
        SafetensorsWriter writer = new SafetensorsWriter().metadata("format", "pt");
        tensors.sort(Comparator.comparingInt(entry -> -entry.type().bits()));
        tensors.forEach(entry -> writer.tensor(entry.name(), entry.type(), entry.shape(), entry.content()));
        return writer;
    }

    @Override
    public void matrix(String name, Packed matrix) {
        FloatEncoding type = matrix.encoding().dense() instanceof FloatEncoding floats ? floats : FloatEncoding.F32;
        long[] shape = {matrix.rows(), matrix.columns()};
        tensors.add(new Entry(name, DataType.valueOf(type.name()), shape, sink -> writeRows(matrix, type, sink)));
    }

    private static void writeRows(Packed matrix, FloatEncoding type, SafetensorsWriter.Sink sink) throws IOException {
        Packed.Values reader = matrix.reader();
        float[] values = new float[matrix.depth()];
        int rowBytes = matrix.columns() * type.bits() / 8;
        int rowsAtOnce = Math.max(1, BYTES_AT_ONCE / rowBytes);
        byte[] array = new byte[rowsAtOnce * rowBytes];
        for (int first = 0; first < matrix.rows(); first += rowsAtOnce) {
            ByteBuffer bytes = ByteBuffer.wrap(array).order(LITTLE_ENDIAN);
            for (int row = first; row < Math.min(matrix.rows(), first + rowsAtOnce); row++) {
                reader.read(row, values);
                for (int column = 0; column < matrix.columns(); column++) {
                    if (type == FloatEncoding.F32) {
                        bytes.putFloat(values[column]);
                    } else {
                        bytes.putShort((short) type.fromFloat(values[column]));
                    }
                }
            }
            sink.write(ByteBuffer.wrap(array, 0, bytes.position()));
        }
    }

    @Override
    public void vector(String name, float[] values) {

        tensors.add(new Entry(name, DataType.F32, new long[] {values.length}, SafetensorsWriter.Content.of(values)));
    }

    @Override
    public void indices(String name, int[] values) {

        tensors.add(new Entry(name, DataType.I32, new long[] {values.length}, SafetensorsWriter.Content.of(values)));
    }

    @Override
    public void document(String name, TokenizerFile.Content content) {
        documents.put(name, content);
    }
}
