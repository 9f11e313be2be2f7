package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** A model's GGUF file, or the numbered files that llama-gguf-split cut it into. The first has the metadata. */
final class GgufParts implements AutoCloseable {
    private final List<GgufFile> files = new ArrayList<>();
    private final Map<String, Tensor> tensors = new HashMap<>();

    GgufParts(Path path) {
        try {
            open(path);
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    Metadata metadata() {
        return files.get(0).metadata();
    }

    Map<String, Tensor> tensors() {
        return tensors;
    }

    private void open(Path path) {
        GgufFile first = add(path);
        int count = first.metadata().integer("split.count", 1);
        if (count <= 1) {
            return;
        }
        String ending = ending(0, count);
        if (first.metadata().integer("split.no", 0) != 0 || !first.name().endsWith(ending)) {
            throw new PleatException(
                    first.name() + " is one of " + count + " parts of a model. Open the part whose name" + " ends in "
                            + ending + ", with the others beside it under their original names.");
        }
        String stem = first.name().substring(0, first.name().length() - ending.length());
        for (int number = 1; number < count; number++) {
            Path part = path.resolveSibling(stem + ending(number, count));
            if (!Files.exists(part)) {
                throw new PleatException(first.name() + " is one of " + count + " parts of a model, and "
                        + part.getFileName() + " is missing. Download it into the same folder.");
            }
            add(part);
        }
        int expected = first.metadata().integer("split.tensors.count", 0, Integer.MAX_VALUE);
        int found = files.stream().mapToInt(file -> file.tensors().size()).sum();
        if (found != expected || tensors.size() != expected) {
            throw new PleatException("The parts of " + first.name() + " do not hold its " + expected
                    + " tensors once each. Download them all again.");
        }
    }

    private GgufFile add(Path path) {
        GgufFile file = GgufFile.open(path);
        files.add(file);
        tensors.putAll(file.tensors());
        return file;
    }

    private static String ending(int number, int count) {
        return String.format(Locale.ROOT, "-%05d-of-%05d.gguf", number + 1, count);
    }

    @Override
    public void close() {
        files.forEach(GgufFile::close);
    }
}
