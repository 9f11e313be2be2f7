package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.TextEncoder;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Print an encoder's vector for each line of a file.")
final class EmbedCommand extends ModelCommand {
    record Result(float[][] embeddings, String backend) {}

    @Option(
            names = "--file",
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "UTF-8 text, or - for standard input. Required.")
    String file = "";

    @Option(
            names = "--context",
            order = 2,
            paramLabel = "N",
            description = "Read at most N tokens of a line. Default: the model's own limit.")
    Optional<Integer> context = Optional.empty();

    EmbedCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        LoadOptions.Builder options = loadOptions();
        context.ifPresent(tokens -> checked(() -> options.contextLength(tokens)));
        List<String> lines = TextInput.readWithoutMark(file, console).lines().toList();

        try (TextEncoder encoder = showingDownloads(options, shown -> Pleat.textEncoder(source, shown))) {
            long blank = lines.stream().filter(String::isBlank).count();
            if (blank > 0) {
                console.warn("Blank lines get a vector too: " + blank + " of " + lines.size() + ".");
            }
            float[][] vectors = encoder.embed(lines);
            if (json) {
                console.json(new Result(vectors, encoder.backend().id()));
                return;
            }
            for (float[] vector : vectors) {
                console.println(IntStream.range(0, vector.length)
                        .mapToObj(i -> Float.toString(vector[i]))
                        .collect(Collectors.joining(" ")));
            }
        }
    }
}
