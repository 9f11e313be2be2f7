package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Progress;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.tensor.Npy;
import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.text.Scorer;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = {
            "Measure perplexity, or the distance from a reference model.",
            "The text is tokenized once with nothing added and cut into consecutive windows. Every position but a"
                    + " window's first is scored."
        })
final class EvalCommand extends ModelCommand {
    record Result(
            double perplexity,
            int scoredTokens,
            int context,
            int windows,
            String backend,
            @Nullable Double kl,
            @Nullable Double top1Agreement,
            @Nullable Double referencePerplexity) {}

    private static final int DEFAULT_CONTEXT = 512;

    @Option(
            names = "--text",
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "UTF-8 text, or - for standard input. Required.")
    String file = "";

    @Option(
            names = "--context",
            order = 2,
            paramLabel = "N",
            description = "Tokens in a window. Default: 512, or less if the model or the text is shorter.")
    Optional<Integer> context = Optional.empty();

    @Option(names = "--windows", order = 3, paramLabel = "W", description = "Score the first W. Default: all.")
    Optional<Integer> windows = Optional.empty();

    @Option(
            names = "--reference",
            order = 4,
            paramLabel = "MODEL",
            description =
                    "Compare with this model as it is stored: no --quantize, --adapter, --drop, --removed or --cache-bits.")
    @Nullable
    String referenceSource;

    @Option(
            names = "--logits",
            order = 5,
            paramLabel = "FILE",
            description = "Also save the first window's logits as a .npy file, with a row for each token.")
    Optional<Path> logits = Optional.empty();

    EvalCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        requireUsage(context.orElse(2) >= 2, "--context must be at least 2");
        requireUsage(windows.orElse(1) >= 1, "--windows must be at least 1");
        requireUsage(
                logits.stream().allMatch(path -> path.toString().endsWith(".npy")),
                "--logits needs a name that ends in .npy");
        LoadOptions.Builder options = loadOptions();
        String text = TextInput.readForModel(file, console);
        try (LanguageModel model = load(source, options);
                LanguageModel reference = referenceSource == null ? null : load(referenceSource, storedOptions())) {
            Result result = evaluate(model, reference, model.tokenizer().encodeExactly(text));
            if (json) {
                console.json(result);
            } else {
                console.print(table(result));
            }
        }
    }

    private Result evaluate(LanguageModel model, @Nullable LanguageModel reference, int[] tokens) {
        int limit = Math.min(model.contextLength(), reference == null ? Integer.MAX_VALUE : reference.contextLength());
        int window = context.orElse(Math.min(Math.clamp(tokens.length, 2, DEFAULT_CONTEXT), limit));
        int count = countWindows(tokens.length, window);
        logits.ifPresent(path -> saveLogits(model, Arrays.copyOf(tokens, window), path));

        // Windows are scored one by one to show progress. They are equally long, so their means can be averaged.
        double loss = 0;
        double referenceLoss = 0;
        double kl = 0;
        double agreement = 0;
        try (Progress progress = new Progress(console, "Scored", 0, count, " windows", 1)) {
            for (int i = 0; i < count; i++) {
                int[] part = Arrays.copyOfRange(tokens, i * window, (i + 1) * window);
                if (reference == null) {
                    loss += Math.log(model.score(part, window).perplexity());
                } else {
                    Comparison comparison = model.compare(reference, part, window);
                    loss += Math.log(comparison.score().perplexity());
                    referenceLoss += Math.log(comparison.referenceScore().perplexity());
                    kl += comparison.kl();
                    agreement += comparison.top1Agreement();
                }
                progress.reach(i + 1L);
            }
        }
        return new Result(
                Math.exp(loss / count),
                count * (window - 1),
                window,
                count,
                model.backend().id(),
                reference == null ? null : kl / count,
                reference == null ? null : agreement / count,
                reference == null ? null : Math.exp(referenceLoss / count));
    }

    private static void saveLogits(LanguageModel model, int[] window, Path path) {
        try (PendingFile pending = PendingFile.create(path)) {
            pending.commit(ByteBuffer.wrap(Npy.write(Scorer.logits(EngineModel.engineOf(model), window))));
        }
    }

    private int countWindows(int tokens, int window) {
        int available = tokens / window;
        if (available == 0) {
            throw new PleatException(file + " has " + tokens + " tokens, too few for a window of " + window
                    + ". Use a longer text or a smaller --context.");
        }
        int wanted = windows.orElse(available);
        if (wanted > available) {
            console.warn(file + " fills only " + available + " of the " + wanted + " windows.");
        }
        return Math.min(wanted, available);
    }

    private static Table table(Result result) {
        Table table = new Table().row("Perplexity", Figures.decimal(result.perplexity(), 4));
        if (result.referencePerplexity() != null && result.kl() != null && result.top1Agreement() != null) {
            table.row("Reference's", Figures.decimal(result.referencePerplexity(), 4))
                    .row("KL divergence", Figures.decimal(result.kl(), 6) + " nats")
                    .row("Top-1 agreement", Figures.decimal(100 * result.top1Agreement(), 2) + "%");
        }
        return table.row("Scored tokens", Figures.whole(result.scoredTokens()))
                .row("Windows", result.windows() + " of " + result.context() + " tokens");
    }
}
