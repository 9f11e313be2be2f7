package dev.pleat.api;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A Maven module that users depend on. */
record Library(Path folder) {
    static final Path ROOT = Path.of("..");

    /** Maven does not publish it, since its classes go into the AAR. */
    static final Library ANDROID = new Library(ROOT.resolve("android/library"));

    /** The jars that a release puts in its Maven repository. */
    static List<Library> published() {
        return elements(ROOT, "module").stream()
                .distinct()
                .map(ROOT::resolve)
                .filter(module -> elements(module, "maven.deploy.skip").isEmpty())
                .filter(module -> !elements(module, "packaging").contains("pom"))
                .map(Library::new)
                .toList();
    }

    static List<Library> all() {
        return Stream.concat(published().stream(), Stream.of(ANDROID)).toList();
    }

    /** The text of every element of some name in a folder's POM. */
    static List<String> elements(Path folder, String name) {
        try {
            return Pattern.compile("<" + Pattern.quote(name) + ">([^<]*)<")
                    .matcher(Files.readString(folder.resolve("pom.xml")))
                    .results()
                    .map(match -> match.group(1))
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The POM's second, since the first is its parent's. */
    String artifactId() {
        return elements(folder, "artifactId").get(1);
    }

    String moduleName() {
        return elements(folder, "module.name").stream()
                .findFirst()
                .orElseThrow(() -> new IllegalStateException(folder + "/pom.xml needs the property module.name."));
    }

    /** The sources outside packages named internal. */
    List<Path> apiSources() throws IOException {
        Path sources = folder.resolve("src/main/java");
        if (!Files.isDirectory(sources)) {
            return List.of();
        }
        try (Stream<Path> files = Files.walk(sources)) {
            return files.filter(file -> file.toString().endsWith(".java"))
                    .filter(file -> !file.toString().matches(".*[/\\\\]internal[/\\\\].*"))
                    .toList();
        }
    }
}
