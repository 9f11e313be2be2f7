package dev.pleat.compress.internal.network;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.tensor.Npy;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.Graph;
import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.imageio.ImageIO;

/** Reads a network's inputs from .npy files and pictures. */
public final class InputFiles {
    private InputFiles() {}

    /** Tells the two kinds apart by their content. */
    public static Tensor read(Path file, Pictures pictures) {
        byte[] bytes;
        try {
            bytes = Files.readAllBytes(file);
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
        if (Npy.starts(bytes)) {
            return Npy.read(file.toString(), bytes);
        }
        BufferedImage picture = decode(file, bytes);
        int width = picture.getWidth();
        int[] pixels = picture.getRGB(0, 0, width, picture.getHeight(), null, 0, width);
        if (picture.getColorModel().getNumColorComponents() == 1) {
            // Java takes grey levels to be linear, and would brighten them.
            int excess = picture.getColorModel().getComponentSize(0) - Byte.SIZE;
            Arrays.setAll(pixels, i -> (picture.getRaster().getSample(i % width, i / width, 0) >> excess) * 0x010101);
        }
        return pictures.prepare(pixels, width, picture.getHeight());
    }

    @FunctionalInterface
    public interface Pictures {
        Tensor prepare(int[] pixels, int width, int height);
    }

    private static BufferedImage decode(Path file, byte[] bytes) {
        BufferedImage picture;
        try {
            picture =
                    ImageIO.read(new javax.imageio.stream.MemoryCacheImageInputStream(new ByteArrayInputStream(bytes)));
        } catch (IOException | RuntimeException e) {
            throw new PleatException(file + " is a damaged picture: " + e.getMessage() + ".", e);
        }
        if (picture == null) {
            throw new PleatException(file + " is neither a .npy file nor a JPEG, PNG, GIF, BMP or TIFF picture.");
        }
        return picture;
    }

    /** A sample is a file or, if the network has several inputs, a folder with NAME.npy for each. The path is one, or holds some. */
    static List<Map<String, Tensor>> samples(Path path, List<TensorSpec> inputs, Pictures pictures) {
        Predicate<Path> isSample = each -> inputs.size() == 1
                ? !Files.isDirectory(each)
                : inputs.stream().allMatch(input -> Files.exists(each.resolve(input.name() + ".npy")));
        try (Stream<Path> found = isSample.test(path) || !Files.isDirectory(path)
                ? Stream.of(path)
                : Files.list(path).filter(each -> !each.getFileName().toString().startsWith("."))) {
            List<Path> samples = found.filter(isSample).sorted().toList();
            if (samples.isEmpty()) {
                throw new PleatException(path + " has no inputs to calibrate on. Give "
                        + (inputs.size() == 1
                                ? "pictures or .npy files."
                                : "folders with a NAME.npy for each of " + Graph.names(inputs) + "."));
            }
            return samples.stream()
                    .map(sample -> inputs.stream()
                            .collect(Collectors.toMap(
                                    TensorSpec::name,
                                    input -> read(
                                            inputs.size() == 1 ? sample : sample.resolve(input.name() + ".npy"),
                                            pictures))))
                    .toList();
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }
}
