package dev.pleat.loader.internal.pleatfile;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.Node;
import dev.pleat.loader.internal.manifest.ShapeJson;
import dev.pleat.loader.internal.manifest.TensorSource;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The tensors of a .pleat file, each checked against the manifest before it is used. */
final class MappedTensors implements TensorSource {
    private final SafetensorsFile file;
    private final Node shapes;
    private final Node storage;
    private final Memory memory;
    private final ReadOptions options;
    private final Map<String, String> kinds = new HashMap<>();
    private final List<Unverified> unverified = new ArrayList<>();

    /** A tensor and its bytes, in order, as buffers that may be consumed. */
    private record Unverified(StoredTensor tensor, List<ByteBuffer> pieces) {}

    MappedTensors(SafetensorsFile file, Node manifest, Memory memory, ReadOptions options) {
        this.file = file;
        shapes = manifest.get(Manifest.MATRICES);
        storage = manifest.get(Manifest.STORAGE);
        this.memory = memory;
        this.options = options;
    }

    @Override
    public Packed.Shape shape(String name, Packed.Layout layout) {
        return ShapeJson.read(shapes.get(name));
    }

    @Override
    public Packed matrix(String name, Packed.Shape shape, Quantization quantization) {
        StoredTensor tensor = find(name, DataType.U8, "matrix");
        if (quantization.encoding(shape.encoding()).equals(shape.encoding())) {
            return map(tensor, shape, memory, unverified::add);
        }
        // One stored matrix is mapped at a time, so that memory follows the quantized size.
        try (Memory scratch = Platform.current().openMemory()) {
            return quantization.apply(name, map(tensor, shape, scratch, this::verify), memory, options.threads());
        }
    }

    /** A sparse matrix is always verified, since one wrong bit of its index would move many values. */
    private Packed map(StoredTensor tensor, Packed.Shape shape, Memory owner, Consumer<Unverified> verifier) {
        String misfit = "tensor " + tensor + " does not hold an aligned " + shape.rows() + "x" + shape.columns() + " "
                + shape.encoding() + " matrix";
        if (tensor.offset() % Integer.BYTES != 0) {
            throw corrupt(misfit);
        }
        List<ByteBuffer> pieces = new ArrayList<>();
        Packed matrix;
        try {
            matrix = Packed.over(shape, (from, bytes) -> {
                if (bytes > tensor.bytes() - from) {
                    throw corrupt(misfit);
                }
                ByteBuffer slab = tensor.map(owner, from, bytes);
                pieces.add(slab.duplicate());
                return slab;
            });
        } catch (PleatException e) {
            if (String.valueOf(e.getMessage()).contains(file.name())) {
                throw e;
            }
            throw new PleatException(
                    file.name() + " is corrupt in tensor " + tensor.name() + ". " + e.getMessage()
                            + " Download or make it again.",
                    e);
        }
        if (tensor.bytes() != Container.paddedBytes(matrix)) {
            throw corrupt(misfit);
        }
        pieces.add(copy(tensor, matrix.bytes()));
        if (options.verify() || !shape.encoding().equals(shape.encoding().dense())) {
            verifier.accept(new Unverified(tensor, pieces));
        }
        return matrix;
    }

    @Override
    public float[] vector(String name) {
        StoredTensor tensor = find(name, DataType.F32, "vector");
        float[] values = tensor.floats();
        if (options.verify()) {
            verify(new Unverified(tensor, Collections.singletonList(copy(tensor, 0))));
        }
        return values;
    }

    @Override
    public int[] indices(String name) {
        StoredTensor tensor = find(name, DataType.I32, "indices");
        int[] values = new int[tensor.columns()];
        ByteBuffer bytes = copy(tensor, 0).order(ByteOrder.LITTLE_ENDIAN);
        bytes.asIntBuffer().get(values);
        verify(new Unverified(tensor, Collections.singletonList(bytes)));
        return values;
    }

    /** The last of a tensor's bytes, in the heap. */
    private static ByteBuffer copy(StoredTensor tensor, long from) {
        byte[] bytes = new byte[(int) (tensor.bytes() - from)];
        tensor.read(from, ByteBuffer.wrap(bytes));
        return ByteBuffer.wrap(bytes);
    }

    @Override
    public TokenizerFile.Content document(String name) {
        StoredTensor tensor = find(name, DataType.U8, "document");
        ByteBuffer bytes = tensor.map(memory, 0, tensor.columns());
        if (options.verify()) {
            unverified.add(new Unverified(tensor, Collections.singletonList(bytes.duplicate())));
        }
        return () -> new BufferStream(bytes.duplicate());
    }

    /** Checks that a model with nothing dropped used every tensor, and verifies those that are still unverified. */
    void finish() {
        if (options.dropped().equals(Dropped.NOTHING)) {
            requireUsed(shapes, name -> "matrix".equals(kinds.get(name)));
            requireUsed(storage, kinds::containsKey);
        }
        for (String name : file.tensors().keySet()) {
            if (!storage.keys().contains(name)) {
                throw corrupt("tensor " + name + " is not in its manifest");
            }
        }
        // Largest first, so that the threads finish together.
        unverified.sort(Comparator.comparingLong(next -> -next.tensor().bytes()));
        ThreadPool.shared().run(options.threads(), unverified.size(), (i, worker) -> verify(unverified.get(i)));
    }

    private static void requireUsed(Node entries, Predicate<String> used) {
        for (String name : entries.keys()) {
            if (!used.test(name)) {
                throw entries.get(name).invalid("is not used by the model");
            }
        }
    }

    private StoredTensor find(String name, DataType type, String kind) {
        Node entry = storage.get(name).only("layout", "crc32");
        long layout = entry.get("layout").whole(1, Integer.MAX_VALUE);
        if (layout != Container.LAYOUT) {
            throw entry.unknown("layout version", Long.toString(layout));
        }
        expectedChecksum(name);
        StoredTensor tensor = file.tensors().get(name);
        if (tensor == null || tensor.type() != type || tensor.rank() != 1) {
            throw corrupt("it lacks the " + type + " tensor " + name + " that its manifest names");
        }
        if (!kinds.computeIfAbsent(name, unused -> kind).equals(kind)) {
            throw corrupt("tensor " + name + " is used as two kinds of thing");
        }
        return tensor;
    }

    private long expectedChecksum(String name) {
        return storage.get(name).get("crc32").whole(0, 0xFFFF_FFFFL);
    }

    private void verify(Unverified next) {
        Checksum checksum = new Checksum();
        next.pieces().forEach(checksum::write);
        if (checksum.value() != expectedChecksum(next.tensor().name())) {
            throw corrupt("tensor " + next.tensor().name() + " does not match its checksum");
        }
    }

    private PleatException corrupt(String fault) {
        return new PleatException(file.name() + " is corrupt: " + fault + ". Download or make it again.");
    }
}
