package dev.pleat.testing;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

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

    /** The Java examples under a heading that a class in the module's tests does not hold, white space apart. */
    public static List<String> examplesMissingFrom(Class<?> holder, String heading) throws IOException {
        List<String> examples = examples(heading, "java");
        if (examples.isEmpty()) {
            throw new IllegalArgumentException("There are no examples under " + heading);
        }
        String source = squeeze(
                Files.readString(Path.of("src/test/java", holder.getName().replace('.', '/') + ".java")));
        return examples.stream()
                .filter(example -> !source.contains(squeeze(example)))
                .toList();
    }

    private static String squeeze(String code) {
        return code.replaceAll("\\s", "");
    }
}
