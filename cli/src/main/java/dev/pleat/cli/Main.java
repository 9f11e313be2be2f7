package dev.pleat.cli;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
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
        Map<String, Subcommand> commands = new LinkedHashMap<>();
        commands.put("run", new RunCommand(console));
        commands.put("chat", new ChatCommand(console));
        commands.put("serve", new ServeCommand(console));
        commands.put("embed", new EmbedCommand(console));
        commands.put("infer", new InferCommand(console));
        commands.put("tokenize", new TokenizeCommand(console));
        commands.put("eval", new EvalCommand(console));
        commands.put("bench", new BenchCommand(console));
        commands.put("inspect", new InspectCommand(console));
        commands.put("compress", new CompressCommand(console));
        commands.put("fit", new FitCommand(console));
        commands.put("export", new ExportCommand(console));
        commands.put("doctor", new DoctorCommand(console));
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
