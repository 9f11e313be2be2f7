package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * A folder of files, held in memory.
 *
 * @param entry the file to open, or nothing for the folder itself
 */
record Seed(String entry, SortedMap<String, byte[]> files) {
    static Seed of(String name, byte[] content) {
        return new Seed(name, new TreeMap<>(Map.of(name, content)));
    }

    static Seed text(String name, String content) {
        return of(name, content.getBytes(UTF_8));
    }

    static Seed file(Path file) {
        return of(file.getFileName().toString(), read(file));
    }

    /** Without the outputs that a fixture keeps for comparison. */
    static Seed folder(Path folder) {
        SortedMap<String, byte[]> files = new TreeMap<>();
        for (Path file : walk(folder)) {
            String name = folder.relativize(file).toString().replace('\\', '/');
            if (Files.isRegularFile(file) && !name.startsWith("expected") && !name.endsWith(".npy")) {
                files.put(name, read(file));
            }
        }
        return new Seed("", files);
    }

    Seed with(String name, byte[] content) {
        SortedMap<String, byte[]> changed = new TreeMap<>(files);
        changed.put(name, content);
        return new Seed(entry, changed);
    }

    Seed with(String name, String content) {
        return with(name, content.getBytes(UTF_8));
    }

    /** With the files of another, which win. */
    Seed and(Seed other) {
        SortedMap<String, byte[]> both = new TreeMap<>(files);
        both.putAll(other.files);
        return new Seed(entry, both);
    }

    boolean holds(String ascii) {
        return files.values().stream().anyMatch(file -> new String(file, UTF_8).contains(ascii));
    }

    Seed entering(String name) {
        return new Seed(name, files);
    }

    /** Replaces whatever is in a folder, and returns the path to open. */
    Path writeTo(Path folder) {
        try {
            for (Path old : Files.exists(folder) ? walk(folder).reversed() : List.<Path>of()) {
                Files.delete(old);
            }
            for (Map.Entry<String, byte[]> file : files.entrySet()) {
                Files.createDirectories(folder.resolve(file.getKey()).getParent());
                Files.write(folder.resolve(file.getKey()), file.getValue());
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return folder.resolve(entry);
    }

    static List<Path> walk(Path folder) {
        try (Stream<Path> paths = Files.walk(folder)) {
            return paths.sorted(Comparator.naturalOrder()).toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static byte[] read(Path file) {
        try {
            return Files.readAllBytes(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
