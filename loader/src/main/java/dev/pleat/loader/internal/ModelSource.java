package dev.pleat.loader.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.factored.FactoredReader;
import dev.pleat.loader.internal.gguf.GgufReader;
import dev.pleat.loader.internal.hub.Hub;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.EnumSet;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds a model on the disk or the hub, and hands it to the reader of its format. */
public final class ModelSource {
    private static final Pattern FILE_NAME =
            Pattern.compile("[^@:]*\\.(pleat|gguf|onnx|safetensors|json|bin|pt|pth|ckpt)");

    private ModelSource() {}

    /** Reads a path, or failing that a hub id. */
    public static StoredModel read(String model, ReadOptions options, DownloadListener listener) {
        return read(model, options, hub(listener));
    }

    static Function<String, Path> hub(DownloadListener listener) {
        return id ->
                Hub.fromEnvironment(Platform.current().environment(), listener).fetch(id);
    }

    /** The path of that name, or failing that what the hub has under it. */
    static Path locate(String model, Function<String, Path> hub) {
        Path path = asPath(model);
        if (path != null && Files.exists(path)) {
            return path;
        }
        requireHubId(model);
        return hub.apply(model);
    }

    static void requireExists(Path path) {
        if (!Files.exists(path)) {
            throw missing(path.toString(), "Check the path.");
        }
    }

    /** As above, with another way from a hub id to its files. */
    public static StoredModel read(String model, ReadOptions options, Function<String, Path> hub) {
        Path path = asPath(model);
        if (path != null && Files.exists(path)) {
            return read(path, options);
        }
        requireHubId(model);
        Path cached = hub.apply(model);
        boolean knowsItsOrigin =
                EnumSet.of(ModelFormat.PLEAT, ModelFormat.FACTORED).contains(ModelFormat.of(cached));
        StoredModel fetched = read(cached, options);
        Origin origin = fetched.origin();
        if (!knowsItsOrigin) {
            origin = new Origin(model, origin.licence(), origin.recipe());
        }
        return new StoredModel(model, fetched.transformer(), fetched.text(), origin, fetched.memory(), fetched.sizes());
    }

    /** Downloads a hub id that names nothing on the disk, and returns its file or folder in the cache. */
    public static Path fetch(String id, DownloadListener listener) {
        requireHubId(id);
        return hub(listener).apply(id);
    }

    public static StoredModel read(Path path, ReadOptions options) {
        requireExists(path);
        return switch (ModelFormat.of(path)) {
            case CHECKPOINT -> CheckpointReader.read(path, options);
            case GGUF -> GgufReader.read(path, options);
            case FACTORED -> FactoredReader.read(path, options);
            case PLEAT -> PleatFileReader.read(path, options);
        };
    }

    /** Reads a .pleat file that lies within another. */
    public static StoredModel read(FileChannel channel, long offset, long length, ReadOptions options) {
        return read("The model at byte " + offset + " of the channel", channel, offset, length, options);
    }

    public static StoredModel read(String name, FileChannel channel, long offset, long length, ReadOptions options) {
        if (ModelFormat.of(name, channel, offset, length) != ModelFormat.PLEAT) {
            throw new PleatException(name + " is a GGUF file, and only a .pleat file can be mapped from a channel. "
                    + "Load it by its path, or convert it with pleat compress.");
        }
        return PleatFileReader.read(name, channel, offset, length, options);
    }

    private static @Nullable Path asPath(String model) {
        if (model.isEmpty()) {
            throw new PleatException("The model's name is empty. Give a path or a Hugging Face id (owner/name).");
        }
        try {
            return Paths.get(model);
        } catch (InvalidPathException e) {
            return null; // Windows allows no colon in a name, and a hub id may have one
        }
    }

    /** A mistyped path is the user's own business, and is not sent to the hub. */
    private static void requireHubId(String model) {
        if (!Hub.isReference(model)) {
            throw missing(model, "Check the path, or give a Hugging Face id (owner/name).");
        }
        boolean inLocalFolder = Files.isDirectory(Paths.get(model.substring(0, model.indexOf('/'))));
        boolean hubSyntax = model.contains("@") || model.contains(":");
        if (FILE_NAME.matcher(model.toLowerCase(Locale.ROOT)).matches() || (inLocalFolder && !hubSyntax)) {
            throw missing(model, "Check the path, or write " + model + "@main if you mean a Hugging Face repository.");
        }
    }

    private static PleatException missing(String model, String remedy) {
        return new PleatException("There is no file or folder " + model + ". " + remedy);
    }
}
