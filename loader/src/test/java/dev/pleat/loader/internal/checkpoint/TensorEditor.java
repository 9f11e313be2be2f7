package dev.pleat.loader.internal.checkpoint;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/** The tensors of a checkpoint's model.safetensors, to be changed and saved again. */
public final class TensorEditor {
    private record Entry(DataType type, long[] shape, byte[] bytes) {}

    private final Path file;
    private final Map<String, Entry> tensors = new TreeMap<>();

    public TensorEditor(Path folder) {
        file = folder.resolve("model.safetensors");
        try (SafetensorsFile source = SafetensorsFile.open(file)) {
            source.tensors().forEach((name, tensor) -> {
                byte[] bytes = new byte[(int) tensor.bytes()];
                tensor.read(0, ByteBuffer.wrap(bytes));
                tensors.put(name, new Entry(tensor.type(), tensor.shape(), bytes));
            });
        }
    }

    public TensorEditor rename(String regex, String replacement) {
        Map<String, Entry> old = new TreeMap<>(tensors);
        tensors.clear();
        old.forEach((name, entry) -> tensors.put(name.replaceFirst(regex, replacement), entry));
        return this;
    }

    public TensorEditor copy(String from, String to) {
        tensors.put(to, tensors.get(from));
        return this;
    }

    public TensorEditor remove(String name) {
        assertThat(tensors.remove(name)).isNotNull();
        return this;
    }

    public TensorEditor zeros(String name, DataType type, long... shape) {
        long elements = Arrays.stream(shape).reduce(1, Math::multiplyExact);
        tensors.put(name, new Entry(type, shape, new byte[(int) elements * type.bits() / 8]));
        return this;
    }

    public TensorEditor setLastValue(String name, float value) {
        Entry entry = tensors.get(name);
        int field = entry.type().floatEncoding().fromFloat(value);
        for (int size = entry.type().bits() / 8, i = 0; i < size; i++) {
            entry.bytes()[entry.bytes().length - size + i] = (byte) (field >>> (8 * i));
        }
        return this;
    }

    /** Changes a tensor's bytes in place. */
    public TensorEditor edit(String name, Consumer<ByteBuffer> change) {
        change.accept(ByteBuffer.wrap(tensors.get(name).bytes()).order(LITTLE_ENDIAN));
        return this;
    }

    public void save() {
        SafetensorsWriter writer = new SafetensorsWriter();
        tensors.forEach((name, entry) ->
                writer.tensor(name, entry.type(), entry.shape(), sink -> sink.write(ByteBuffer.wrap(entry.bytes()))));
        writer.writeTo(file);
    }
}
