package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JavaManualTest {
    private static final String PREAMBLE = """
            import dev.pleat.kernels.*;
            import dev.pleat.loader.*;
            import dev.pleat.runtime.*;
            import java.nio.file.*;
            import java.util.*;
            class Examples {
                LanguageModel model, reference;
            """;

    @Test
    void everyExampleCompiles(@TempDir Path folder) throws IOException {
        List<String> examples = Pattern.compile("```java\\R(.*?)```", Pattern.DOTALL)
                .matcher(Files.readString(Path.of("../docs/java.md")))
                .results()
                .map(match -> "void at" + match.start() + "() throws Exception {\n" + match.group(1) + "}\n")
                .toList();
        assertThat(examples).isNotEmpty();
        Path source = Files.writeString(folder.resolve("Examples.java"), PREAMBLE + String.join("", examples) + "}");

        ByteArrayOutputStream errors = new ByteArrayOutputStream();
        String classPath = System.getProperty("java.class.path");
        int status = ToolProvider.getSystemJavaCompiler()
                .run(null, null, errors, "-proc:none", "-cp", classPath, source.toString());
        assertThat(status).as(errors.toString(UTF_8)).isZero();
    }
}
