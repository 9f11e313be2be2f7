package dev.pleat.loader.internal.pleatfile;

import com.google.gson.JsonObject;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.ShapeJson;
import dev.pleat.loader.internal.manifest.TensorSink;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Writes a model as a .pleat file. The same model always gives the same bytes. */
public final class PleatFileWriter {
    private static final int COPY_BYTES = 1 << 16;

    private PleatFileWriter() {}

    /** Writes the whole file or, if that fails, changes nothing. Returns its size. */
    public static long write(StoredModel model, Path target) {
        try (PendingFile file = PendingFile.create(target)) {
            return write(model, file);
        }
    }

    /** As {@link #write(StoredModel, Path)}, for a file that was reserved earlier. */
    public static long write(StoredModel model, PendingFile file) {
        return prepare(model).writeTo(file);
    }

    public static long write(StoredNetwork network, PendingFile file) {
        return prepare(network).writeTo(file);
    }

    /** The file, which can be sized before it is written. */
    public static SafetensorsWriter prepare(StoredModel model) {
        return prepare(model.name(), Manifest.of(model)::write);
    }

    public static SafetensorsWriter prepare(StoredNetwork network) {
        return prepare(network.name(), sink -> Manifest.write(network, sink));
    }

    private static SafetensorsWriter prepare(String name, Function<TensorSink, JsonObject> describer) {
        Tensors tensors = new Tensors();
        JsonObject manifest = describer.apply(tensors);
        SafetensorsWriter writer = new SafetensorsWriter();
        JsonObject storage = new JsonObject();
        for (Entry entry : tensors.inOrder()) {
            Checksum checksum = new Checksum();
            try {
                entry.content().writeTo(checksum);
            } catch (IOException e) {
                throw FileFailure.reading("the " + entry.name() + " of " + name, e);
            }
            JsonObject stored = new JsonObject();
            stored.addProperty("layout", Container.LAYOUT);
            stored.addProperty("crc32", checksum.value());
            storage.add(entry.name(), stored);
            long[] shape = {checksum.bytes() * 8 / entry.type().bits()};
            writer.tensor(entry.name(), entry.type(), shape, entry.content());
        }
        manifest.add(Manifest.MATRICES, tensors.shapes);
        manifest.add(Manifest.STORAGE, storage);
        String text = manifest.toString();
        return writer.metadata(Container.MANIFEST_CHECKSUM, Container.checksum(text))
                .metadata(Container.MANIFEST, text);
    }

    private record Entry(String name, DataType type, SafetensorsWriter.Content content) {}

    private static final class Tensors implements TensorSink {
        final JsonObject shapes = new JsonObject();
        private final List<Entry> matrices = new ArrayList<>();
        private final List<Entry> vectors = new ArrayList<>();
        private final List<Entry> documents = new ArrayList<>();

        /** By falling alignment, so that only matrices need padding. */
        List<Entry> inOrder() {
            List<Entry> all = new ArrayList<>(matrices);
            all.addAll(vectors);
            all.addAll(documents);
            return all;
        }

        @Override
        public void matrix(String name, Packed matrix) {
            shapes.add(name, ShapeJson.write(matrix.shape()));
            matrices.add(new Entry(name, DataType.U8, sink -> {
                for (ByteBuffer slab : matrix.contents()) {
                    sink.write(slab);
                }
                sink.write(ByteBuffer.allocate((int) (Container.paddedBytes(matrix) - matrix.bytes())));
            }));
        }

        @Override
        public void vector(String name, float[] values) {
            vectors.add(new Entry(name, DataType.F32, SafetensorsWriter.Content.of(values)));
        }

        @Override
        public void indices(String name, int[] values) {
            vectors.add(new Entry(name, DataType.I32, SafetensorsWriter.Content.of(values)));
        }

        @Override
        public void document(String name, TokenizerFile.Content content) {
            documents.add(new Entry(name, DataType.U8, sink -> {
                try (InputStream input = content.open()) {
                    byte[] piece = new byte[COPY_BYTES];
                    for (int count = input.read(piece); count >= 0; count = input.read(piece)) {
                        sink.write(ByteBuffer.wrap(piece, 0, count));
                    }
                }
            }));
        }
    }
}
