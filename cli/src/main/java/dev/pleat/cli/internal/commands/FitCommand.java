package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.compress.Budget;
import dev.pleat.compress.Compression;
import dev.pleat.compress.FitResult;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Search for the best mix of forms within a size, a speed or a loss.")
final class FitCommand extends CalibratingCommand {
    private static final Pattern SIZE = Pattern.compile("(?i)([0-9]{1,15}(?:\\.[0-9]+)?) ?(?:([KMG])(I?))?B?");

    @Option(
            names = {"-o", "--output"},
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "The .pleat file to write. A report goes to FILE.html. Required.")
    String output = "";

    @Option(names = "--size", order = 2, paramLabel = "SIZE", description = "The largest file, such as 60MB or 1.5GB.")
    Optional<String> size = Optional.empty();

    @Option(
            names = "--speedup",
            order = 3,
            paramLabel = "X",
            description = "The least speed, as a ratio to the model's at 8 bits.")
    Optional<Double> speedup = Optional.empty();

    @Option(
            names = "--max-kl",
            order = 4,
            paramLabel = "K",
            description = "The most KL divergence, in nats. For an encoder or a network, one less the cosine.")
    Optional<Double> maxKl = Optional.empty();

    @Option(
            names = "--replay",
            order = 5,
            paramLabel = "FILE",
            description = "In place of a budget, use the plan in a file that fit wrote.")
    Optional<Path> replay = Optional.empty();

    @Option(
            names = "--device",
            order = 6,
            paramLabel = "PROFILE",
            description = "Speeds that doctor --profile saved. Default: time this machine.")
    Optional<Path> device = Optional.empty();

    @Option(
            names = "--minutes",
            order = 7,
            paramLabel = "M",
            description = "End by then, with the best result so far. Default: 28.")
    Optional<Double> minutes = Optional.empty();

    @Option(
            names = "--keep",
            order = 8,
            description = "Leave FILE.resume, so that another budget for this FILE takes half the time.")
    boolean keep;

    FitCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        Budget budget = checked(this::budget);
        FitResult result = run(Compression.of(source), compression -> compression.fit(budget, Path.of(output)));
        if (json) {
            console.json(result);
            return;
        }
        Table table = new Table()
                .row("File", output)
                .row("Size", Figures.megabytes(result.fileBytes()))
                .row("Weights", Figures.megabytes(result.weightBytes()));
        String verdict = result.damaged() ? ": badly damaged" : "";
        Optional.ofNullable(result.kl())
                .ifPresent(kl -> table.row("KL divergence", Figures.decimal(kl, 6) + " nats" + verdict));
        Optional.ofNullable(result.cosine())
                .ifPresent(cosine -> table.row("Cosine to the source", Figures.decimal(cosine, 4) + verdict));
        table.row("Predicted speed", speed(result.predictedTokensPerSecond(), result.predictedSpeedup()))
                .row("Speed here", speed(result.decodeTokensPerSecond(), result.speedup()))
                .row("Report", result.report())
                .row("Time", Figures.decimal(result.seconds(), 1) + " s");
        console.print(table);
    }

    private static String speed(@Nullable Double tokensPerSecond, double speedup) {
        return (tokensPerSecond == null ? "" : Figures.decimal(tokensPerSecond, 1) + " tokens/s, ")
                + Figures.decimal(speedup, 2) + " times that at 8 bits";
    }

    private Budget budget() {
        List<Budget> given = Stream.of(
                        size.map(this::bytes).map(Budget::size),
                        speedup.map(Budget::speedup),
                        maxKl.map(Budget::maxKl),
                        replay.map(Budget::replay))
                .flatMap(Optional::stream)
                .toList();
        requireUsage(given.size() == 1, "Give one of --size, --speedup, --max-kl and --replay");
        Budget budget = keep ? given.getFirst().keepingWork() : given.getFirst();
        budget = device.map(budget::device).orElse(budget);
        return minutes.map(budget::minutes).orElse(budget);
    }

    private long bytes(String text) {
        Matcher parts = SIZE.matcher(text.strip());
        requireUsage(
                parts.matches(), "--size takes a number with B, KB, MB or GB, such as 60MB or 1.5GB, and not " + text);
        int power =
                parts.group(2) == null ? 0 : 1 + "KMG".indexOf(parts.group(2).toUpperCase(Locale.ROOT));
        BigDecimal unit = BigDecimal.valueOf(power > 0 && !parts.group(3).isEmpty() ? 1024 : 1000)
                .pow(power);
        return new BigDecimal(parts.group(1))
                .multiply(unit)
                .min(BigDecimal.valueOf(Long.MAX_VALUE))
                .longValue();
    }
}
