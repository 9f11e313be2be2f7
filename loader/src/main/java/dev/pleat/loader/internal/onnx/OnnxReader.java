package dev.pleat.loader.internal.onnx;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.Impostor;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.protobuf.Wire;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.internal.network.Definition;
import dev.pleat.runtime.internal.network.ImagePreparation;
import dev.pleat.runtime.internal.network.lowering.GraphLowering;
import dev.pleat.runtime.internal.network.lowering.WeightPacker;
import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads an ONNX file. It is mapped while its weights are packed, so none of it lies on the heap. */
public final class OnnxReader {
    private final Path file;
    private final Memory mappings;
    private final Set<Path> dataFiles = new HashSet<>();

    private OnnxReader(Path file, Memory mappings) {
        this.file = file;
        this.mappings = mappings;
    }

    public static StoredNetwork read(Path file, ReadOptions options) {
        ImagePreparation images = ImageConfig.beside(file);
        return Loading.into(options.memory().get(), memory -> read(file, options, images, memory));
    }

    private static StoredNetwork read(
            Path file, ReadOptions options, @Nullable ImagePreparation images, Memory memory) {
        try (Memory mappings = Platform.current().openMemory()) {
            WeightPacker packer = new WeightPacker(
                    memory, options.threads(), true, Quantization.of(options.quantizeBits())::encoding);
            Definition definition = new OnnxReader(file, mappings).model(packer, images);

            return new StoredNetwork(
                    file.toString(), definition, new Origin(String.valueOf(file.getFileName()), null, ""), memory);
        } catch (PleatException e) {
            throw new PleatException(file + " cannot be loaded. " + e.getMessage(), e);
        } catch (BufferUnderflowException | IllegalArgumentException | ArithmeticException e) {
            throw new PleatException(file + " is cut short, or is not an ONNX file. Download or export it again.", e);
        }
    }

    private Definition model(WeightPacker packer, @Nullable ImagePreparation images) {
        ByteBuffer model = map(file, 0, -1);
        Census.check(model);
        Map<String, Integer> opsets = new HashMap<>();
        for (Wire field = new Wire(model); field.next(); ) {
            if (field.number() == 8) {
                opsets.put(GraphProto.domain(Wire.field(field.content(), 1).text()), (int)
                        Wire.field(field.content(), 2).value());
            } else if (field.number() == 25) {
                throw new PleatException("It defines functions of its own. Inline them first, with onnx.inliner.");
            }
        }
        ByteBuffer graph = Wire.field(model, 7).content();
        if (opsets.isEmpty() || !graph.hasRemaining()) {
            throw new BufferUnderflowException();
        }
        int opset = opsets.getOrDefault("", Definition.NEWEST_OPSET);
        if (opset < Definition.OLDEST_OPSET || opset > Definition.NEWEST_OPSET) {
            throw new PleatException("It has operator set " + opset + ", and Pleat reads " + Definition.OLDEST_OPSET
                    + " to " + Definition.NEWEST_OPSET + ". Convert it with onnx.version_converter.");
        }
        GraphProto parsed = new GraphProto(graph, this::external, 0);
        if (parsed.obstacle() != null) {
            throw new PleatException(parsed.obstacle());
        }
        return new Definition(GraphLowering.apply(parsed.source(), opsets, packer), opsets, images);
    }

    private ByteBuffer external(Map<String, String> entries) {
        Path folder = file.toAbsolutePath().normalize().resolveSibling("");
        Path data = folder.resolve(entries.getOrDefault("location", "")).normalize();
        if (!data.startsWith(folder)) {
            throw new PleatException(
                    "It is said to lie in " + entries.get("location") + ", which is outside the model's folder.");
        } else if (!Files.isRegularFile(data)) {
            throw new PleatException("It lies in " + data + ", which is missing. Put that file beside the model.");
        }
        if (dataFiles.add(data)) {
            Impostor.refuse(data);
        }
        return map(
                data,
                Long.parseLong(entries.getOrDefault("offset", "0")),
                Long.parseLong(entries.getOrDefault("length", "-1")));
    }

    /** @param length negative for the rest of the file */
    private ByteBuffer map(Path path, long offset, long length) {
        try (FileChannel channel = FileChannel.open(path)) {
            long bytes = length < 0 ? channel.size() - offset : length;
            if (offset < 0 || bytes < 0 || bytes > channel.size() - offset) {
                throw new PleatException(path + " is cut short. Download it again.");
            } else if (bytes > Integer.MAX_VALUE) {
                throw new PleatException("Neither an ONNX file nor one tensor of its external data may exceed 2 GiB.");
            }
            return bytes == 0 ? ByteBuffer.allocate(0) : mappings.map(channel, offset, (int) bytes);
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }
}
