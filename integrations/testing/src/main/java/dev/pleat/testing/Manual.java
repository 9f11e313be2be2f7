package dev.pleat.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.tools.ToolProvider;

/** The examples in docs/integrations.md. */
public final class Manual {
    private Manual() {}

    /** The examples in one language under a heading. */
    public static List<String> examples(String heading, String language) throws IOException {
        Pattern example = Pattern.compile("(?s)```" + language + "\\R(.*?)```");
        String page = Files.readString(Path.of("../../docs/integrations.md"));
        return Arrays.stream(page.split("\\R## ", -1))
                .filter(section -> section.startsWith(heading))
                .flatMap(section -> example.matcher(section).results())
                .map(match -> match.group(1))
                .toList();
    }

    /**
     * What the compiler finds wrong with the Java under a heading.
     *
     * @param imports names, separated by white space
     * @param variables declares what the examples take as given
     */
    public static String errors(String heading, String imports, String variables, Path folder) throws IOException {
        List<String> examples = examples(heading, "java");
        if (examples.isEmpty()) {
            return "There are no examples under " + heading;
        }
        String source = Pattern.compile("\\s+")
                        .splitAsStream("dev.pleat.loader.* dev.pleat.runtime.* java.util.* " + imports)
                        .collect(Collectors.joining(";\nimport ", "import ", ";\n"))
                + examples.stream().collect(Collectors.joining("}\n{\n", "class Examples {" + variables + "{\n", "}}"));
        Path file = Files.writeString(folder.resolve("Examples.java"), source);
        ByteArrayOutputStream report = new ByteArrayOutputStream();
        int status = ToolProvider.getSystemJavaCompiler()
                .run(null, null, report, "-proc:none", "-cp", System.getProperty("java.class.path"), file.toString());
        return status == 0 ? "" : report.toString(UTF_8);
    }
}
