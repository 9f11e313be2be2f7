package dev.pleat.bench.jmh.paired;

import static dev.pleat.bench.jmh.paired.Medians.median;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Times answers with a draft beside the same answers without, turn and turn about. */
@Command(
        name = "bench/speculation",
        mixinStandardHelpOptions = true,
        showDefaultValues = true,
        description = "Prints how much faster a chat model decodes with each kind of draft.")
public final class Speculation implements Runnable {
    private static final String QUOTING = """
            Repeat the following text exactly, word for word.

            The lighthouse at the northern end of the bay was built in 1874, after a storm drove three fishing boats onto \
            the rocks. Its keeper lived in a stone cottage beside the tower and climbed the stairs twice each night to \
            trim the wick. In 1931 the oil lamp gave way to an electric one, and in 1968 the last keeper left for the \
            mainland. Today the cottage is a small museum, which opens on weekends from May to September and shows the \
            logbooks, the old lens and a model of the bay as it was before the harbour wall was raised.""";
    private static final String INVENTING = "Write a long story about a fox who learns to sail.";

    @Parameters(paramLabel = "MODEL")
    String source = "";

    @Option(names = "--backend")
    Backend backend = Backend.VECTOR;

    @Option(names = "--quantize")
    Optional<Integer> bits = Optional.empty();

    @Option(names = "--draft-bits", description = "Also draft with the same model at this many bits.")
    Optional<Integer> draftBits = Optional.empty();

    @Option(names = "--pairs")
    int pairs = 5;

    @Option(names = "-n", description = "Tokens in an answer.")
    int tokens = 120;

    private Speculation() {}

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Speculation())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    @Override
    public void run() {
        LoadOptions.Builder options = LoadOptions.builder().backend(backend);
        bits.ifPresent(options::quantize);
        System.out.println("| Task | Draft | Kept | Speed-up |\n|---|---|--:|--:|");
        try (LanguageModel model = Pleat.languageModel(source, options.build())) {
            compare(model, QUOTING, "lookup", Draft.promptLookup());
            compare(model, INVENTING, "lookup", Draft.promptLookup());
            compare(model, INVENTING, "skip:0.3", Draft.skipping(0.3));
            if (draftBits.isPresent()) {
                try (LanguageModel small = Pleat.languageModel(
                        source, options.quantize(draftBits.get()).build())) {
                    compare(model, INVENTING, "itself at " + draftBits.get() + " bits", Draft.model(small));
                }
            }
        }
    }

    /** A story is sampled, since a small model's likeliest one soon repeats itself, which lookup would guess. */
    private void compare(LanguageModel model, String prompt, String name, Draft draft) {
        boolean quoting = prompt.equals(QUOTING);
        GenerationOptions plain = GenerationOptions.builder()
                .temperature(quoting ? 0 : 0.7)
                .seed(1)
                .maxTokens(tokens)
                .build();
        GenerationOptions drafted = plain.toBuilder().draft(draft).build();
        model.chat(prompt, drafted).finishReason();
        int[] counts = new int[2];
        double speedUp = median(pairs, _ -> {
            Generation without = model.chat(prompt, plain);
            Generation with = model.chat(prompt, drafted);
            if (!Arrays.equals(without.tokens(), with.tokens())) {
                throw new IllegalStateException("The draft " + name + " changed the answer");
            }
            counts[0] += with.speculation().acceptedTokens();
            counts[1] += with.speculation().draftedTokens();
            return with.timings().decodeTokensPerSecond() / without.timings().decodeTokensPerSecond();
        });
        System.out.printf(
                Locale.ROOT,
                "| %s | %s | %d of %d | **%.2f** |%n",
                quoting ? "Quoting" : "Inventing",
                name,
                counts[0],
                counts[1],
                speedUp);
    }
}
