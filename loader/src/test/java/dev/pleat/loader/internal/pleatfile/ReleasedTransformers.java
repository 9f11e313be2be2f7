package dev.pleat.loader.internal.pleatfile;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.BF16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F32;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.oneLevel;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.symmetric;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.ActivationRounding.Levels;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Connection;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.NgramMemory;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import java.io.ByteArrayInputStream;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The decoders and encoders of {@link ReleasedModels}. They have what {@link SampleModel} and {@code FormsModel} lack. */
record ReleasedTransformers(RandomParts parts, Origin origin, Memory weights) {
    private static final int WIDTH = 8;
    private static final int VOCABULARY = 16;
    private static final int CONTEXT = 16;
    private static final List<Integer> CODEBOOK =
            List.of(-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113);
    private static final TextParts NO_TEXT = text(null);

    /** The head is a sum of matrices whose rows run past a block, which is where layouts differ. */
    StoredModel encodings() {
        Form shortRow = new Diagonals(WIDTH, 72, parts.vector(72));
        Form longRow = new Diagonals(WIDTH, 296, parts.vector(296));
        List<Form> terms = new ArrayList<>();
        for (Encoding encoding : List.of(
                oneLevel(2, 16, F32, Offset.ZERO_POINT),
                oneLevel(3, 96, F16, Offset.ZERO_POINT),
                oneLevel(2, 128, F32, Offset.MINIMUM),
                new IntegerEncoding(2, 16, F16, 4, Offset.MINIMUM, List.of()),
                new IntegerEncoding(3, 16, F16, 6, Offset.NONE, List.of()),
                new IntegerEncoding(4, 32, F16, 6, Offset.NONE, CODEBOOK),
                symmetric(7, 64),
                new TwoOfFour(oneLevel(3, 32, F16, Offset.MINIMUM)),
                new TwoOfFour(Float8Encoding.of(128, BF16)),
                new Bitmask(symmetric(4, 16)))) {
            terms.add(Chain.of(longRow, parts.matrix(VOCABULARY, 296, encoding)));
        }
        for (Encoding encoding : List.of(symmetric(6, 32), new TwoOfFour(F32), new Bitmask(F32), new Bitmask(BF16))) {
            terms.add(Chain.of(shortRow, parts.matrix(VOCABULARY, 72, encoding)));
        }
        Embedding embedding = new Embedding(parts.table(VOCABULARY, WIDTH, symmetric(5, 16)), 1, null, null, 0);
        Linear head = new Linear(new Sum(terms), null);
        return stored(new Transformer("encodings", embedding, List.of(block()), null, head, CONTEXT), NO_TEXT);
    }

    /** The forms of tensor factors, the other roundings, and the other format of tokenizer. */
    StoredModel factors() {
        Form head = Chain.of(
                new Diagonals(WIDTH, 24, parts.vector(24)),
                new Along(new int[] {2, 3, 4}, new int[] {1, 2, 0}, parts.matrix(6, 8)),
                new Rounded(18, new ActivationRounding(Levels.ASYMMETRIC, 4, 6, 0, 0)),
                new Blocks(List.of(parts.matrix(20, 7), parts.matrix(12, 11))),
                new Rounded(32, new ActivationRounding(Levels.FLOAT8, 8, 16, 0, 0)),
                new Diagonals(32, VOCABULARY, parts.vector(32)));
        List<String> tokens = new ArrayList<>(List.of("<unk>", "<s>", "</s>", "▁"));
        "abcdefghijkl".chars().forEach(letter -> tokens.add(Character.toString(letter)));
        int[] types = IntStream.range(0, VOCABULARY)
                .map(id -> id == 0 ? 2 : id < 3 ? 3 : 1)
                .toArray();
        StringWriter json = new StringWriter();
        new GgufVocabulary("llama", null, tokens, new float[VOCABULARY], types, List.of(), 1, 2, 0, true, false, true)
                .write(json);
        return stored(
                decoder(List.of(block()), new Linear(head, null)),
                text(tokenizer(TokenizerFile.Format.GGUF_VOCABULARY, json.toString())));
    }

    StoredModel memory() {
        NgramMemory memory = new NgramMemory(
                Stream.generate(() -> parts.table(VOCABULARY, 4, F16)).limit(3).toList(),
                5,
                List.of(
                        new NgramMemory.Order(null, parts.norm(4)),
                        new NgramMemory.Order(parts.vector(4), parts.norm(4))),
                parts.linear(WIDTH, 8),
                parts.linear(WIDTH, 8),
                parts.norm(WIDTH),
                parts.norm(WIDTH),
                parts.norm(WIDTH),
                Stream.generate(() -> parts.vector(WIDTH)).limit(3).toList(),
                2);
        Block block = block();
        return stored(decoder(List.of(new Block(block.attention(), block.mlp(), memory)), head()), NO_TEXT);
    }

    /** The factor 3 tells a permutation from its inverse, and a second block shows how the first mixed. */
    StoredModel streams() {
        List<Block> blocks =
                List.of(new Block(connected(attention(true)), connected(mlp())), new Block(null, connected(mlp())));
        return stored(decoder(blocks, head()), NO_TEXT);
    }

    private <S extends Sublayer> Residual<S> connected(S sublayer) {
        Streams streams = new Streams(2, 3);
        int width = streams.count() * WIDTH;
        Connection connection = new Connection(streams, parts.norm(width), parts.linear(streams.logits(), width));
        return new Residual<>(parts.norm(WIDTH), sublayer, null, null, connection);
    }

    StoredModel sizes() {
        List<NestedSize> sizes = List.of(
                new NestedSize(0.25, new int[] {3, 4}, new int[] {12, 7}),
                new NestedSize(0.5, new int[] {2, 1}, new int[] {5, 3}));
        return new StoredModel("", decoder(List.of(block(), block()), head()), NO_TEXT, origin, weights, sizes);
    }

    StoredModel embedder(Readout.Pooling pooling, boolean normalized) {
        return encoder(new Readout(12, "k ", true, pooling, normalized, null), null);
    }

    StoredModel classifier(Readout.Pooling pooling, Readout.Squash squash, Readout.Scoring scoring) {
        Readout.Classifier classifier =
                new Readout.Classifier(parts.linear(WIDTH, WIDTH), squash, List.of("no", "maybe", "yes"), scoring);
        return encoder(new Readout(12, "", false, pooling, false, classifier), parts.linear(3, WIDTH));
    }

    private StoredModel encoder(Readout readout, Linear head) {
        Embedding embedding = new Embedding(
                parts.table(VOCABULARY, WIDTH, F16),
                1,
                null,
                parts.table(CONTEXT, WIDTH, F16),
                0,
                parts.table(2, WIDTH, F16),
                parts.layerNorm(WIDTH));
        Block block = new Block(new Residual<>(null, attention(false), null, parts.layerNorm(WIDTH)), null);
        TokenizerFile letters = tokenizer(TokenizerFile.Format.TOKENIZER_JSON, """
                {"pre_tokenizer": {"type": "BertPreTokenizer"},
                 "post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
                 "model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##",
                  "max_input_chars_per_word": 100,
                  "vocab": {"[UNK]": 0, "[CLS]": 1, "[SEP]": 2, "a": 3, "b": 4, "c": 5, "d": 6, "e": 7, "f": 8,
                   "g": 9, "h": 10, "i": 11, "j": 12, "k": 13, "l": 14, "m": 15}}}
                """);
        return stored(
                new Transformer("encoder", embedding, List.of(block), null, head, CONTEXT, readout), text(letters));
    }

    private Transformer decoder(List<Block> blocks, Linear head) {
        Embedding embedding = new Embedding(parts.table(VOCABULARY, WIDTH, F16), 1, null, null, 0);
        return new Transformer("decoder", embedding, blocks, parts.norm(WIDTH), head, CONTEXT);
    }

    private Linear head() {
        return parts.linear(VOCABULARY, WIDTH);
    }

    private Block block() {
        return new Block(
                Residual.preNorm(parts.norm(WIDTH), attention(true)), Residual.preNorm(parts.norm(WIDTH), mlp()));
    }

    /** Only half of each head turns. */
    private Attention attention(boolean causal) {
        Heads heads = Heads.grouped(4, 4, 2, 0.5f, 0);
        return new Attention(
                parts.linear(16, WIDTH),
                parts.linear(8, WIDTH),
                parts.linear(8, WIDTH),
                parts.linear(WIDTH, 16),
                causal ? heads : heads.bidirectional(),
                null,
                null,
                causal ? new Rotary(new float[] {0.5f}, 1) : null);
    }

    private Mlp mlp() {
        return new Mlp(parts.linear(12, WIDTH), parts.linear(12, WIDTH), parts.linear(WIDTH, 12), Activation.SILU);
    }

    private StoredModel stored(Transformer transformer, TextParts text) {
        return new StoredModel("", transformer, text, origin, weights);
    }

    private static TokenizerFile tokenizer(TokenizerFile.Format format, String json) {
        return new TokenizerFile("letters", format, () -> new ByteArrayInputStream(json.getBytes(UTF_8)));
    }

    private static TextParts text(TokenizerFile tokenizer) {
        return new TextParts(tokenizer, null, Map.of(), new int[0], GenerationOptions.defaults());
    }
}
