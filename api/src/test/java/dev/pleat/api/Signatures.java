package dev.pleat.api;

import static java.util.Comparator.comparing;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The files in api/signatures, one for each module, which record the public API. api/update runs this to write them. */
final class Signatures {
    static final Path FOLDER = Path.of("signatures");

    private Signatures() {}

    public static void main(String[] arguments) throws IOException {
        Map<Path, String> current = ofTheSources();
        for (Path file : recorded()) {
            Files.delete(file);
        }
        for (Map.Entry<Path, String> file : current.entrySet()) {
            Files.writeString(file.getKey(), file.getValue());
        }
    }

    static List<Path> recorded() throws IOException {
        try (Stream<Path> files = Files.list(FOLDER)) {
            return files.toList();
        }
    }

    /** What each file should hold. */
    static Map<Path, String> ofTheSources() throws IOException {
        Map<Path, String> files = new TreeMap<>();
        for (Library library : Library.all()) {
            files.put(
                    FOLDER.resolve(library.artifactId() + ".txt"),
                    "module " + library.moduleName() + "\n" + print(ApiReader.read(library.apiSources())));
        }
        return files;
    }

    /** Sorts them, so that moving a member changes nothing. Fields keep their order, which gives an enum its ordinals. */
    static String print(List<Declaration> declarations) {
        StringBuilder text = new StringBuilder();
        declarations.stream()
                .sorted(comparing(Declaration::owner)
                        .thenComparing(Declaration::kind)
                        .thenComparing(
                                it -> it.kind() == Declaration.Kind.FIELD ? "" : it.name() + " " + it.signature()))
                .forEach(it -> text.append(it.kind() == Declaration.Kind.TYPE ? "\n" : "    ")
                        .append(it.signature())
                        .append('\n'));
        return text.toString();
    }
}
