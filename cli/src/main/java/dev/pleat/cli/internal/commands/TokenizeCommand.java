package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.Tokenizer;
import java.util.Arrays;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Print the token ids of a file's exact text.")
final class TokenizeCommand extends ModelCommand {
    record Result(int[] tokens) {}

    @Option(
            names = "--file",
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "UTF-8 text, or - for standard input. Required.")
    String file = "";

    @Option(names = "--no-special", order = 2, description = "Add no beginning-of-text or end-of-text token.")
    boolean noSpecial;

    TokenizeCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        LoadOptions.Builder options = loadOptions();
        String text = TextInput.read(file, console);
        Tokenizer tokenizer = showingDownloads(options, shown -> Pleat.tokenizer(source, shown));
        int[] tokens = noSpecial ? tokenizer.encodeExactly(text) : tokenizer.encode(text);
        if (json) {
            console.json(new Result(tokens));
        } else {
            console.println(Arrays.stream(tokens).mapToObj(Integer::toString).collect(Collectors.joining(" ")));
        }
    }
}
