package dev.pleat.cli;

import dev.pleat.cli.internal.commands.Commands;
import dev.pleat.cli.internal.console.Console;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** The pleat command. */
@Command(
        name = "pleat",
        description = {
            "Runs, measures and compresses neural models.",
            "",
            "MODEL is a .pleat, .gguf or .onnx file, a checkpoint folder, or a Hugging Face id (owner/name).",
            ""
        },
        footer = {
            "",
            "Try: pleat run HuggingFaceTB/SmolLM2-135M-Instruct \"Why is the sky blue?\"",
            "Each command has its own --help."
        },
        synopsisSubcommandLabel = "COMMAND",
        mixinStandardHelpOptions = true,
        versionProvider = Main.Version.class)
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        System.exit(run(Console.system(), arguments));
    }

    /** Returns the exit status: 0 for success, 1 for a bad model or input, 2 for wrong usage. */
    static int run(Console console, String... arguments) {
        Map<String, Callable<Integer>> commands = Commands.byName(console);
        // Reading a command's annotations takes time, so only the one that is named is read.
        if (arguments.length > 0 && commands.containsKey(arguments[0])) {
            commands.keySet().retainAll(Set.of(arguments[0]));
        }

        CommandLine line = new CommandLine(new Main());
        commands.forEach(line::addSubcommand);
        line.setOut(console.outputWriter())
                .setErr(console.errorWriter())
                .setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setOverwrittenOptionsAllowed(true)
                .setUsageHelpWidth(100)
                .setUsageHelpLongOptionsMaxWidth(28)
                .setParameterExceptionHandler((mistake, _) -> explain(mistake, console));
        if (arguments.length == 0) {
            line.usage(console.errorWriter());
            return CommandLine.ExitCode.USAGE;
        }
        return line.execute(arguments);
    }

    private static int explain(ParameterException mistake, Console console) {
        String message = Objects.requireNonNullElse(mistake.getMessage(), "Wrong usage");
        String remedy = "See " + mistake.getCommandLine().getCommandSpec().qualifiedName() + " --help.";
        if (mistake instanceof UnmatchedArgumentException unmatched) {
            String word = unmatched.getUnmatched().getFirst();
            if (unmatched.isUnknownOption()) {
                message = "There is no option " + word;
            } else if (mistake.getCommandLine().getParent() == null) {
                message = "There is no command " + word;
            } else {
                message = "One argument too many: " + word + ". Text with spaces needs quotes";
            }
        }
        console.error(message + (message.endsWith(".") ? " " : ". ") + remedy);
        return CommandLine.ExitCode.USAGE;
    }

    static final class Version implements IVersionProvider {
        @Override
        public String[] getVersion() {
            String version = Main.class.getPackage().getImplementationVersion();
            return new String[] {"pleat " + Objects.requireNonNullElse(version, "(not packaged)")};
        }
    }
}
