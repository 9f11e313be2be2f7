package dev.pleat.loader.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.factored.FactoredReader;
import dev.pleat.loader.internal.hub.Hub;
import dev.pleat.loader.internal.onnx.OnnxReader;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.internal.network.DeviceNetwork;
import dev.pleat.runtime.internal.placement.Placement;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.function.Function;

/** Finds a network on the disk or the hub, reads it, and puts it on a device. */
public final class NetworkSource implements ModelReader<StoredNetwork> {
    /** Whether a path or a hub id, which this downloads, is a network and not a transformer. */
    public static boolean names(String model, DownloadListener listener) {
        return isNetwork(ModelSource.locate(model, ModelSource.hub(listener)));
    }

    public static boolean isNetwork(Path path) {
        return ModelFormat.isOnnx(path)
                || switch (ModelFormat.of(path)) {
                    case PLEAT -> PleatFileReader.holdsNetwork(path);
                    case FACTORED -> FactoredReader.holdsNetwork(path);
                    case CHECKPOINT, GGUF -> false;
                };
    }

    /** A path or a hub id, quantized if the options say so. */
    public static StoredNetwork read(String model, LoadOptions options) {
        return ModelReader.NETWORKS.read(model, readOptions(options), ModelSource.hub(options.downloadListener()));
    }

    @Override
    public StoredNetwork read(String model, ReadOptions options, Function<String, Path> hub) {
        Path path = ModelSource.locate(model, hub);
        StoredNetwork read = read(path, options);
        if (path.toString().equals(model) || !Hub.isReference(model)) {
            return read;
        }
        return new StoredNetwork(
                model,
                read.definition(),
                ModelFormat.isOnnx(path) ? new Origin(model, null, "") : read.origin(),
                read.memory());
    }

    @Override
    public StoredNetwork read(Path path, ReadOptions options) {
        ModelSource.requireExists(path);
        if (ModelFormat.isOnnx(path)) {
            return OnnxReader.read(path, options);
        } else if (ModelFormat.of(path) == ModelFormat.FACTORED) {
            return FactoredReader.readNetwork(path, options);
        } else if (ModelFormat.of(path) != ModelFormat.PLEAT) {
            throw new PleatException(
                    path
                            + " is not a network. Give an ONNX file, which torch.onnx.export makes, a factored checkpoint, or a .pleat file that was made from either.");
        }
        try (SafetensorsFile file = SafetensorsFile.open(path)) {
            return PleatFileReader.readNetwork(file, options);
        }
    }

    @Override
    public StoredNetwork read(String name, FileChannel channel, long offset, long length, ReadOptions options) {
        if (ModelFormat.isOnnx(name, channel, offset, length)
                || ModelFormat.of(name, channel, offset, length) != ModelFormat.PLEAT) {
            throw new PleatException(
                    name
                            + " is not a .pleat file, and only that can be mapped from a channel. Load it by its path, or convert it with pleat compress.");
        }
        try (SafetensorsFile file = PleatFileReader.open(name, channel, offset, length)) {
            return PleatFileReader.readNetwork(file, options);
        }
    }

    private static ReadOptions readOptions(LoadOptions options) {
        if (options.adapter().isPresent()
                || options.mergedAdapter().isPresent()
                || options.dropList().isPresent()
                || options.removed() > 0
                || options.gpuLayers().orElse(0) > 0) {
            throw new PleatException(
                    "A network takes no adapter, drop list, nested size or count of GPU layers. Those are for transformers.");
        }
        return new ReadOptions(
                options.threads(), options.quantize().orElse(Quantization.KEEP), options.verifyChecksums());
    }

    public static DeviceNetwork open(String model, LoadOptions options) {
        return open(
                read -> ModelReader.NETWORKS.read(model, read, ModelSource.hub(options.downloadListener())), options);
    }

    /** Checks the options before {@code reader} is asked for anything. */
    public static DeviceNetwork open(Function<ReadOptions, StoredNetwork> reader, LoadOptions options) {
        ReadOptions reading = readOptions(options);
        Placement placement = new Placement(
                options.backend(),
                options.threads(),
                CacheEncoding.F16,
                options.gpu().orElse(""),
                Placement.FITTING);
        StoredNetwork stored = reader.apply(reading);
        Device device = null;
        try {
            device = placement.openWhole();
            return new DeviceNetwork(stored.name(), stored.definition(), device, stored.memory());
        } catch (RuntimeException | Error e) {
            try (stored) {
                if (device != null) {
                    device.close();
                }
            }
            throw e;
        }
    }
}
