package dev.pleat.loader.internal.factored;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sparsity;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.manifest.TensorSource;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.loader.internal.tensor.FloatRows;
import dev.pleat.loader.internal.tensor.HeldDocument;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** The tensors of a factored checkpoint, packed as they are asked for. A matrix with enough zeros becomes sparse. */
final class FloatTensors implements TensorSource {
    private final Path folder;
    private final Map<String, Tensor> tensors;
    private final Set<String> unused;
    private final Memory memory;
    private final int threads;

    FloatTensors(Path folder, Map<String, Tensor> tensors, Memory memory, int threads) {
        this.folder = folder;
        this.tensors = tensors;
        this.memory = memory;
        this.threads = threads;
        unused = new TreeSet<>(tensors.keySet());
    }

    @Override
    public Packed.Shape shape(String name, Packed.Layout layout) {
        return floats(name, 2).packedShape(layout);
    }

    @Override
    public Packed matrix(String name, Packed.Shape shape, Quantization quantization) {
        Tensor tensor = floats(name, 2);
        if (quantization.encoding(shape.encoding()).equals(shape.encoding())) {
            return Sparsity.pack(memory, shape, threads, tensor::words);
        }
        // Zeros are found before rounding, which would blur them. Only one matrix is held as floats at a time.
        try (Memory scratch = Platform.current().openMemory()) {
            return quantization.apply(name, Sparsity.pack(scratch, shape, threads, tensor::words), memory, threads);
        }
    }

    @Override
    public float[] vector(String name) {
        return floats(name, 1).values();
    }

    @Override
    public int[] indices(String name) {
        Tensor tensor = use(name).withAxes(1);
        boolean wide = tensor.type().equals("I64");
        if (!wide && !tensor.type().equals("I32")) {
            throw new PleatException(
                    "Tensor " + name + " holds indices, so it should be int32 or int64, not " + tensor.type() + ".");
        }
        int[] indices = new int[tensor.columns()];
        ByteBuffer bytes = ByteBuffer.allocate(indices.length * (wide ? Long.BYTES : Integer.BYTES))
                .order(LITTLE_ENDIAN);
        tensor.source().read(0, bytes);
        for (int i = 0; i < indices.length; i++) {
            long index = wide ? bytes.getLong(Long.BYTES * i) : bytes.getInt(Integer.BYTES * i);
            if (index != (int) index) {
                throw new PleatException(
                        "Tensor " + name + " holds " + index + ", which is out of range for an index.");
            }
            indices[i] = (int) index;
        }
        return indices;
    }

    @Override
    public TokenizerFile.Content document(String name) {
        if (!name.matches("[A-Za-z0-9_-]+")) {
            throw new PleatException("A document is a JSON file in the folder, named without .json, not '" + name
                    + "'. Write \"tokenizer\" for tokenizer.json.");
        }
        Path file = folder.resolve(name + ".json");
        return HeldDocument.tokenizer(
                        file.toString(), TokenizerFile.Format.TOKENIZER_JSON, memory, out -> Files.copy(file, out))
                .content();
    }

    /** A tensor that is left over means that the manifest is not the model that its writer meant. */
    void requireAllUsed() {
        if (!unused.isEmpty()) {
            throw new PleatException(FactoredReader.MANIFEST + " does not use the tensor "
                    + unused.iterator().next()
                    + (unused.size() > 1 ? " and " + (unused.size() - 1) + " more" : "")
                    + ". Name every tensor there, or leave it out of the safetensors.");
        }
    }

    private Tensor floats(String name, int axes) {
        Tensor tensor = use(name).withAxes(axes);
        if (!(tensor.format() instanceof FloatRows)) {
            throw new PleatException(
                    "Tensor " + name + " is " + tensor.type() + ". Save it as float32, float16 or bfloat16.");
        }
        return tensor;
    }

    private Tensor use(String name) {
        Tensor tensor = tensors.get(name);
        if (tensor == null) {
            throw new PleatException(
                    "The safetensors have no tensor " + name + ". Correct the name, or save the tensor.");
        }
        unused.remove(name);
        return tensor;
    }
}
