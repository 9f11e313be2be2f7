package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.LibraryLog;
import dev.pleat.kernels.PleatException;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** What every command shares: three flags, and how warnings and failures reach the user. */
@Command(sortOptions = false, abbreviateSynopsis = true, descriptionHeading = "%n", parameterListHeading = "%n")
abstract class Subcommand implements Callable<Integer> {
    final Console console;

    @Option(names = "--json", order = 100, description = "Print the result as one JSON object.")
    boolean json;

    @Option(names = "--verbose", order = 101, description = "Say more, and show a stack trace with an error.")
    boolean verbose;

    @Option(
            names = {"-h", "--help"},
            order = 102,
            usageHelp = true,
            description = "Show this help.")
    boolean help;

    @Spec
    @Nullable
    CommandSpec spec;

    Subcommand(Console console) {
        this.console = console;
    }

    abstract void execute();

    @Override
    public final Integer call() {
        try (LibraryLog _ = LibraryLog.showOn(console)) {
            execute();
            return ExitCode.OK;
        } catch (Console.ReaderGone _) {
            return ExitCode.OK;
        } catch (ParameterException mistake) {
            throw mistake;
        } catch (RuntimeException | Error failure) {
            console.error(describe(failure));
            if (verbose) {
                failure.printStackTrace(console.errorWriter());
            }
            return ExitCode.SOFTWARE;
        }
    }

    final void requireUsage(boolean correct, String rule) {
        if (!correct) {
            throw wrongUsage(rule);
        }
    }

    /** Builds the library's options from flags. The library checks their ranges, and a refusal is wrong usage. */
    final <T> T checked(Supplier<T> options) {
        try {
            return options.get();
        } catch (IllegalArgumentException refusal) {
            throw wrongUsage(String.valueOf(refusal.getMessage()));
        }
    }

    final ParameterException wrongUsage(String message) {
        return new ParameterException(Objects.requireNonNull(spec).commandLine(), message);
    }

    private static String describe(Throwable failure) {
        if (failure instanceof PleatException) {
            return String.valueOf(failure.getMessage());
        }
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof OutOfMemoryError) {
                return "Out of memory (" + cause.getMessage() + "). The heap may grow to "
                        + Figures.megabytes(Runtime.getRuntime().maxMemory())
                        + "; raise that with PLEAT_JAVA_OPTS=-Xmx8g, or use a smaller model, context or input.";
            }
        }
        return "Pleat has a fault: " + failure + ". Run again with --verbose to see where.";
    }
}
