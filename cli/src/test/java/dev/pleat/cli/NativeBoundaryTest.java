package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Android aborts a process whose JNI code makes a string of half a character, so no text may be made in C. */
class NativeBoundaryTest {
    @Test
    void noCSourceMakesAJavaString() throws IOException {
        List<String> sources = new ArrayList<>();
        for (String module : List.of("c", "gpu")) {
            try (Stream<Path> files = Files.walk(Path.of("../kernels", module, "src/main/c"))) {
                for (Path file : files.filter(Files::isRegularFile).toList()) {
                    sources.add(Files.readString(file));
                }
            }
        }
        assertThat(sources)
                .anyMatch(source -> source.contains("JNIEXPORT"))
                .noneMatch(source -> source.contains("NewString"));
    }
}
