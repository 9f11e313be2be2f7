package dev.pleat.android;

import android.Manifest;
import android.content.Context;
import android.content.pm.PackageManager;
import android.net.Uri;
import dev.pleat.android.internal.Descriptors;
import dev.pleat.android.internal.Room;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.hub.Hub;
import dev.pleat.loader.internal.stored.ReadOptions;
import java.io.File;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;

/** Where a model is. Making one touches nothing. A .pleat file is mapped from where it lies, and never copied. */
public final class ModelFile {
    private interface Reader {
        Object read(ModelReader<?> kind, Context context, Room room, ReadOptions options, DownloadListener listener);
    }

    private final String name;
    private final Reader reader;
    private final boolean mustFit;

    private ModelFile(String name, boolean mustFit, Reader reader) {
        this.name = name;
        this.mustFit = mustFit;
        this.reader = reader;
    }

    /** A .pleat file among the app's assets, which the build must leave uncompressed. */
    public static ModelFile asset(String path) {
        return new ModelFile(
                path,
                true,
                (kind, context, room, options, listener) -> Descriptors.readAsset(kind, context, path, room, options));
    }

    /** A .pleat file behind a {@code content:} or {@code file:} URI, such as the document picker gives. */
    public static ModelFile uri(Uri uri) {
        return new ModelFile(
                uri.toString(),
                true,
                (kind, context, room, options, listener) ->
                        Descriptors.readDocument(kind, context, uri, room, options));
    }

    /** A .pleat file, a GGUF or ONNX file, or a checkpoint's folder. */
    public static ModelFile file(File file) {
        return new ModelFile(file.getPath(), true, (kind, context, room, options, listener) -> {
            room.require(file.getName(), file, options.quantizeBits());
            return kind.read(file.toPath(), options);
        });
    }

    /**
     * A Hugging Face id, {@code owner/name[@revision][:file]}. It is downloaded once, to storage that is not backed up.
     * The app needs the INTERNET permission.
     */
    public static ModelFile hub(String id) {
        return hub(id, Collections.emptyMap());
    }

    /** As {@link #hub(String)}, with what a JVM takes from its environment, such as HF_TOKEN and HF_HUB_OFFLINE. */
    public static ModelFile hub(String id, Map<String, String> settings) {
        Map<String, String> given = new HashMap<>(settings);
        return new ModelFile(id, true, (kind, context, room, options, listener) -> {
            if (!Hub.isReference(id)) {
                throw new PleatException("'" + id + "' is not a Hugging Face id. Write it as owner/name[:file].");
            } else if (context.checkSelfPermission(Manifest.permission.INTERNET) != PackageManager.PERMISSION_GRANTED) {
                throw new PleatException(
                        "Downloading " + id + " needs android.permission.INTERNET. Add it to the app's manifest.");
            }
            Map<String, String> environment = new HashMap<>(Platform.current().environment());
            environment.putAll(given);
            Map<String, Long> sizes = new HashMap<>();
            Hub hub = Hub.fromEnvironment(environment, (file, bytes, total) -> {
                // A file's size is known before its first byte, so the file that would not fit is not downloaded.
                sizes.put(file, file.endsWith(".safetensors") ? Room.rounded(total, options.quantizeBits()) : total);
                room.require(
                        id, sizes.values().stream().mapToLong(Long::longValue).sum());
                listener.progress(file, bytes, total);
            });
            return kind.read(id, options, reference -> {
                Path cached = hub.fetch(reference);
                room.require(id, cached.toFile(), options.quantizeBits());
                return cached;
            });
        });
    }

    /** The same model, to be loaded even if it seems too large for the device's memory. */
    public ModelFile evenIfTooLarge() {
        return new ModelFile(name, false, reader);
    }

    @SuppressWarnings("unchecked") // a lambda cannot be generic, but each returns what its kind reads
    <T> T read(ModelReader<T> kind, Context context, ReadOptions options, DownloadListener listener) {
        return (T) reader.read(kind, context, mustFit ? Room.of(context) : Room.UNLIMITED, options, listener);
    }

    @Override
    public String toString() {
        return name;
    }
}
