package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.loader.internal.text.LegacyTokenizers;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.Tokenizer;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.network.DeviceNetwork;
import dev.pleat.runtime.internal.network.RandomInputs;
import dev.pleat.runtime.internal.schema.Json;
import dev.pleat.runtime.internal.schema.JsonSchema;
import dev.pleat.runtime.internal.template.ChatTemplate;
import java.io.ByteArrayOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;

/** What a user does with each kind of input once it has been read, in brief. */
final class Uses {
    private static final boolean NATIVE =
            Pleat.backends().stream().anyMatch(status -> status.backend() == Backend.NATIVE && status.available());

    private static final String NAMED = System.getProperty("pleat.fuzz.backend", "");
    private static final String TEXT = " Ab ab's  12345 é\u0301 日本 😀\r\n<s></s><x>[MASK]\0";
    private static final GenerationOptions BRIEF =
            GenerationOptions.builder().maxTokens(2).seed(0).build();
    private static final int LARGEST_INPUT = 1 << 14;

    private Uses() {}

    /** Unless fuzz/run names a backend, the C kernels, where they are built, take three runs in four. */
    static LoadOptions options(int variant) {
        Backend usual = NATIVE && variant % 4 > 0 ? Backend.NATIVE : Backend.PORTABLE;
        LoadOptions.Builder options = LoadOptions.builder()
                .threads(1)
                .backend(NAMED.isEmpty() ? usual : Backend.valueOf(NAMED.toUpperCase(Locale.ROOT)));
        return (variant / 4 % 8 == 7 ? options.quantize(4) : options).build();
    }

    static void model(Path path, LoadOptions options) {
        if (NetworkSource.isNetwork(path)) {
            network(path, options);
            return;
        }
        OpenModel model = OpenModel.open(read -> ModelSource.read(path, bounded(read)), options);
        if (model.engine().transformer().isEncoder()) {
            try (TextEncoder encoder = model.toTextEncoder()) {
                if (encoder.labels().isEmpty()) {
                    encoder.embed(List.of("a b", ""));
                } else {
                    encoder.classify("a b", "c");
                }
            }
            return;
        }
        try (LanguageModel language = model.toLanguageModel()) {
            language.layers();
            language.complete(new int[3], BRIEF).tokens();
            if (language.hasTokenizer() && language.hasChatTemplate()) {
                language.chat(List.of(Message.user("ab")), BRIEF).text();
            }
        }
    }

    static void adapter(Path folder, LoadOptions options, boolean merged) {
        LoadOptions.Builder with = options.toBuilder();
        model(folder, (merged ? with.mergedAdapter(folder.toString()) : with.adapter(folder.toString())).build());
    }

    private static void network(Path path, LoadOptions options) {
        try (DeviceNetwork network =
                NetworkSource.open(read -> ModelReader.NETWORKS.read(path, bounded(read)), options)) {
            // How large an input to make is the caller's choice.
            if (network.inputs().stream().allMatch(spec -> spec.shape() != null && size(spec) <= LARGEST_INPUT)) {
                network.run(RandomInputs.of(network.inputs(), 1, 4));
            }
            if (network.definition().images() != null) {
                network.image(new int[12], 4, 3);
            }
        }
    }

    private static double size(TensorSpec spec) {
        return spec.shape().stream().mapToDouble(size -> size < 1 ? 4 : size).reduce(1, (a, b) -> a * b);
    }

    private static ReadOptions bounded(ReadOptions read) {
        return new ReadOptions(
                read.threads(),
                read.quantizeBits(),
                read.verify(),
                read.dropped(),
                () -> new SmallMemory(read.memory().get()));
    }

    static Tokenizer tokenizerIn(Path folder) {
        Path file = folder.resolve("tokenizer.json");
        return OpenModel.codec(
                Files.exists(file)
                        ? new TokenizerFile(
                                "tokenizer.json", TokenizerFile.Format.TOKENIZER_JSON, () -> Files.newInputStream(file))
                        : LegacyTokenizers.find(folder));
    }

    static void tokenizer(Tokenizer tokenizer) {
        int[] ids =
                IntStream.range(0, Math.min(600, tokenizer.vocabularySize())).toArray();
        IntStream.of(ids).forEach(tokenizer::bytes);
        String all = tokenizer.decode(ids);
        tokenizer.decode(tokenizer.encode(TEXT));
        tokenizer.encode("");
        tokenizer.encodeExactly(all.substring(0, Math.min(all.length(), 400)));
    }

    static void template(String source) {
        ChatTemplate.parse("the fuzzer", source)
                .render(
                        List.of(
                                Map.of("role", "system", "content", "Be brief."),
                                Map.of("role", "user", "content", TEXT)),
                        true,
                        Map.of("bos_token", "<s>", "tools", List.of(Map.of("name", "f", "strict", true))));
    }

    /** Writes at random what the schema allows, which must meet no dead end and, if it ends, be JSON. */
    static void schema(String schema, int variant) {
        Rule rule = JsonSchema.of(schema);
        Random random = new Random(variant);
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        while (text.size() < 48 && !rule.canEnd()) {
            Rule next = null;
            int symbol = random.nextInt(128);
            for (int tried = 0; next == null; tried++) {
                if (tried == Rule.MARKER) {
                    throw new AssertionError("Nothing may follow " + text.toString(UTF_8));
                }
                symbol = (symbol + 37) % Rule.MARKER;
                next = rule.next(symbol);
            }
            text.write(symbol);
            rule = next;
        }
        try {
            Json.read(rule.canEnd() ? text.toString(UTF_8) : "0", "The answer");
        } catch (PleatException e) {
            throw new AssertionError(text.toString(UTF_8), e);
        }
    }
}
