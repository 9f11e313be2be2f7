package dev.pleat.api;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Compiles the manual's Java. Each framework's module has a ManualTest for its part of docs/integrations.md. */
class SamplesTest {
    private static final Pattern SAMPLE = Pattern.compile("```java\\R(.*?)```", Pattern.DOTALL);

    private static final String IMPORTS = """
            import dev.pleat.bench.*;
            import dev.pleat.compress.*;
            import dev.pleat.kernels.*;
            import dev.pleat.loader.*;
            import dev.pleat.runtime.*;
            import dev.pleat.server.*;
            import java.nio.file.*;
            import java.util.*;
            """;

    /** The variables that samples take for granted. */
    private static final String GIVEN = """
            LanguageModel model, reference;
            String question, renderedChat;
            List<String> documents;
            int[] pixels;
            int width, height;
            float[] values;
            """;

    /** The one page that is about Pleat's insides. */
    private static final String FOR_METHODS = """
            import dev.pleat.compress.internal.algebra.*;
            import dev.pleat.compress.internal.recipe.*;
            import dev.pleat.runtime.internal.model.Transformer;
            """;

    @Test
    void everySampleCompiles(@TempDir Path folder) throws IOException {
        List<String> arguments = new ArrayList<>(List.of("-proc:none", "-cp", System.getProperty("java.class.path")));
        for (Path page : pages()) {
            String name = page.getFileName().toString().replaceAll("\\W", "_");
            String methods = SAMPLE.matcher(Files.readString(page))
                    .results()
                    .map(sample -> "void at" + sample.start() + "() throws Exception {\n" + sample.group(1) + "}\n")
                    .collect(joining());
            if (!methods.isEmpty()) {
                String imports = IMPORTS + (page.endsWith("writing-a-method.md") ? FOR_METHODS : "");
                Path source = Files.writeString(
                        folder.resolve(name + ".java"), imports + "class " + name + " {\n" + GIVEN + methods + "}");
                arguments.add(source.toString());
            }
        }
        assertThat(folder.resolve("README_md.java")).exists();
        assertThat(folder.resolve("java_md.java")).exists();

        ByteArrayOutputStream errors = new ByteArrayOutputStream();
        int status = ToolProvider.getSystemJavaCompiler().run(null, null, errors, arguments.toArray(String[]::new));
        assertThat(status).as(errors.toString(UTF_8)).isZero();
    }

    private static List<Path> pages() throws IOException {
        try (Stream<Path> docs = Files.list(Library.ROOT.resolve("docs"))) {
            return Stream.concat(Stream.of(Library.ROOT.resolve("README.md")), docs)
                    .filter(page -> page.toString().endsWith(".md") && !page.endsWith("integrations.md"))
                    .toList();
        }
    }
}
