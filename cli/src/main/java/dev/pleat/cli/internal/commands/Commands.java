package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Callable;

/** Every command that pleat has. */
public final class Commands {
    private Commands() {}

    /** In the order that the help lists them. Each returns its exit status. */
    public static Map<String, Callable<Integer>> byName(Console console) {
        Map<String, Callable<Integer>> commands = new LinkedHashMap<>();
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
        return commands;
    }
}
