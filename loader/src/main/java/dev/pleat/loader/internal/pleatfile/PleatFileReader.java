package dev.pleat.loader.internal.pleatfile;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.Node;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** Opens .pleat files. Weights are mapped, so the file may not be altered while the model is open. */
public final class PleatFileReader {
    private PleatFileReader() {}

    public static StoredModel read(Path path, ReadOptions options) {
        try (SafetensorsFile file = SafetensorsFile.open(path)) {
            return read(file, options);
        }
    }

    /** Reads a file within another, such as an asset in an APK. The caller may close the channel afterwards. */
    public static StoredModel read(String name, FileChannel channel, long offset, long length, ReadOptions options) {
        try (SafetensorsFile file = open(name, channel, offset, length)) {
            return read(file, options);
        }
    }

    public static SafetensorsFile open(String name, FileChannel channel, long offset, long length) {
        if (offset % Integer.BYTES != 0) {
            throw new PleatException(name + " starts at byte " + offset
                    + " of its container, which is not a multiple of 4. Align it, as zipalign does.");
        }
        return SafetensorsFile.open(name, channel, offset, length);
    }

    public static boolean holdsNetwork(Path path) {
        try (SafetensorsFile file = SafetensorsFile.open(path)) {
            return Manifest.parse(file.name(), manifest(file))
                    .get(Manifest.NETWORK)
                    .isPresent();
        }
    }

    public static StoredNetwork readNetwork(SafetensorsFile file, ReadOptions options) {
        return read(file, options, (root, tensors, memory) -> Manifest.readNetwork(root, tensors, options, memory));
    }

    private interface Builder<T> {
        T build(Node root, MappedTensors tensors, Memory memory);
    }

    private static StoredModel read(SafetensorsFile file, ReadOptions options) {
        return read(
                file,
                options,
                (root, tensors, memory) -> Manifest.read(root, tensors, options).stored(file.name(), memory));
    }

    private static <T> T read(SafetensorsFile file, ReadOptions options, Builder<T> builder) {
        Node root = Manifest.parse(file.name(), manifest(file));
        return Loading.into(options.memory().get(), memory -> {
            MappedTensors tensors = new MappedTensors(file, root, memory, options);
            T model = builder.build(root, tensors, memory);
            tensors.finish();
            return model;
        });
    }

    private static String manifest(SafetensorsFile file) {
        String text = file.metadata().get(Container.MANIFEST);
        String checksum = file.metadata().get(Container.MANIFEST_CHECKSUM);
        if (text == null && checksum == null) {
            throw new PleatException(
                    file.name()
                            + " is a safetensors file, but not a .pleat file: it has no manifest. Give the checkpoint's folder.");
        }
        if (text == null || !Container.checksum(text).equals(checksum)) {
            throw new PleatException(
                    file.name() + " is corrupt: its manifest does not match its checksum. Download or make it again.");
        }
        return text;
    }
}
