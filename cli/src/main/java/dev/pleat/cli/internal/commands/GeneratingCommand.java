package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Timings;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A command that writes text, and the flags that shape it. */
abstract class GeneratingCommand extends ModelCommand {
    @Option(names = "--system", order = 10, paramLabel = "TEXT", description = "Open with a system message.")
    @Nullable
    String system;

    @Option(
            names = "--max-tokens",
            order = 11,
            paramLabel = "N",
            description = "End an answer after this many tokens. Default: when the context is full.")
    Optional<Integer> maxTokens = Optional.empty();

    @Option(
            names = "--temperature",
            order = 12,
            paramLabel = "T",
            description = "0 takes the likeliest token. This and the next four default to the model's own.")
    Optional<Double> temperature = Optional.empty();

    @Option(names = "--top-k", order = 13, paramLabel = "K", description = "Sample from the K likeliest tokens.")
    Optional<Integer> topK = Optional.empty();

    @Option(
            names = "--top-p",
            order = 14,
            paramLabel = "P",
            description = "Sample from the likeliest tokens that reach probability P together.")
    Optional<Double> topP = Optional.empty();

    @Option(
            names = "--min-p",
            order = 15,
            paramLabel = "P",
            description = "Leave out tokens less than P times as likely as the likeliest.")
    Optional<Double> minP = Optional.empty();

    @Option(
            names = "--repetition-penalty",
            order = 16,
            paramLabel = "R",
            description = "Above 1, discourage tokens that have already appeared.")
    Optional<Double> repetitionPenalty = Optional.empty();

    @Option(names = "--seed", order = 17, paramLabel = "S", description = "Make sampling repeatable.")
    Optional<Long> seed = Optional.empty();

    @Option(
            names = "--stop",
            order = 18,
            paramLabel = "TEXT",
            description = "End an answer just before this text. May be repeated.")
    List<String> stops = new ArrayList<>();

    @Mixin
    ContextFlags context = new ContextFlags();

    @Option(
            names = "--draft",
            order = 21,
            paramLabel = "FROM",
            description = "Write the same answer sooner by checking guesses: from lookup (in the prompt), a smaller"
                    + " MODEL, or this one without some layers (skip:RATIO or skip:DROP-LIST). Default: none.")
    String draft = "none";

    GeneratingCommand(Console console) {
        super(console);
    }

    final GenerationOptions generationOptions() {
        return checked(() -> {
            GenerationOptions.Builder options = GenerationOptions.builder();
            maxTokens.ifPresent(options::maxTokens);
            temperature.ifPresent(options::temperature);
            topK.ifPresent(options::topK);
            topP.ifPresent(options::topP);
            minP.ifPresent(options::minP);
            repetitionPenalty.ifPresent(options::repetitionPenalty);
            seed.ifPresent(options::seed);
            stops.forEach(stop -> options.stop(TextInput.argument(stop, "A stop string", console)));
            return options.build();
        });
    }

    final Optional<String> systemMessage() {
        return Optional.ofNullable(system).map(text -> TextInput.argument(text, "The system message", console));
    }

    final LanguageModel load() {
        return load(source, checked(() -> context.addTo(loadOptions(), console)));
    }

    /** A draft model is quantized as the main one is. */
    final Drafting loadDraft() {
        LoadOptions.Builder options = storedOptions();
        quantize.ifPresent(bits -> checked(() -> options.quantize(bits)));
        return checked(() -> Drafting.of(draft, name -> load(name, options)));
    }

    final void requireChatTemplate(LanguageModel model) {
        if (!model.hasChatTemplate()) {
            throw new PleatException(model.name() + " has no chat template. Give it one with --chat-template FILE,"
                    + " or have it continue a text with pleat run --raw.");
        }
    }

    /** Passes on an answer as it is written, and ends its last line. */
    final void stream(Generation answer, Consumer<String> reader) {
        boolean lineOpen = false;
        try {
            for (String piece : answer) {
                lineOpen = !piece.endsWith("\n");
                reader.accept(piece);
            }
        } finally {
            if (lineOpen) {
                reader.accept("\n");
            }
        }
    }

    /** Says what the text of a finished answer does not show. */
    final void remarkOn(Generation answer, LanguageModel model) {
        if (answer.finishReason() == FinishReason.LENGTH
                && answer.tokens().length < maxTokens.orElse(Integer.MAX_VALUE)) {
            console.warn("The answer was cut short: it filled the context of " + model.contextLength() + " tokens.");
        }
        if (verbose) {
            Timings timings = answer.timings();
            console.note("Read " + timings.prefillTokens() + " tokens at "
                    + Figures.decimal(timings.prefillTokensPerSecond(), 1) + " a second, and wrote "
                    + answer.tokens().length + " at " + Figures.decimal(timings.decodeTokensPerSecond(), 1)
                    + ", on the " + model.backend().id() + " backend.");
            if (!draft.equals("none")) {
                console.note("Kept " + answer.speculation().acceptedTokens() + " of "
                        + answer.speculation().draftedTokens() + " drafted tokens.");
            }
        }
    }
}
