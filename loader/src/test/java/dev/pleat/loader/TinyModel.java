package dev.pleat.loader;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.adapter.PeftAdapters;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.batching.Limits;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Connection;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.NgramMemory;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.template.ChatTemplate;
import dev.pleat.runtime.internal.text.Language;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;

/** Builds small models in code. Their tokenizer has a token for each byte, then {@code <s>} and {@code </s>}. */
final class TinyModel {
    static final int BEGIN = 256;
    static final int END = 257;
    static final int VOCABULARY = 258;
    static final String TEMPLATE = "{{ bos_token }}{% for m in messages %}{{ m.role[0] }}:{{ m.content }}"
            + "{{ eos_token }}{% endfor %}{{ note }}a:";

    private static final int WIDTH = 96;
    private static final int HEAD_WIDTH = 24;

    final CountingMemory memory = new CountingMemory();
    private final Random random;
    private Transformer transformer;
    private String tokenizerJson = byteTokenizer();
    private String template = TEMPLATE;
    private GenerationOptions defaults = GenerationOptions.defaults();

    private TinyModel(long seed) {
        random = new Random(seed);
    }

    /** Grouped-query attention, rotary positions, a sliding window, a block without an MLP, and a tied head. */
    static TinyModel llama(long seed, Encoding encoding) {
        TinyModel model = new TinyModel(seed);
        float[] frequencies = new float[HEAD_WIDTH / 2];
        for (int i = 0; i < frequencies.length; i++) {
            frequencies[i] = (float) Math.pow(1000, -(double) i / frequencies.length);
        }
        Rotary rotary = new Rotary(frequencies, 1);
        List<Block> blocks = new ArrayList<>();
        for (int i = 0; i < 3; i++) {
            Heads heads = Heads.grouped(HEAD_WIDTH, 4, 2, 0.4f, i == 1 ? 21 : 0);
            Mlp mlp = new Mlp(
                    model.linear(160, WIDTH, encoding, false),
                    model.linear(160, WIDTH, encoding, false),
                    model.linear(WIDTH, 160, encoding, false),
                    Activation.SILU);
            blocks.add(new Block(
                    Residual.preNorm(model.norm(WIDTH, false), model.attention(heads, encoding, rotary)),
                    i == 1 ? null : Residual.preNorm(model.norm(WIDTH, false), mlp)));
        }
        Packed table = model.matrix(VOCABULARY, WIDTH, encoding);
        model.transformer = new Transformer(
                "llama",
                new Embedding(table, 1, null, null, 0),
                blocks,
                model.norm(WIDTH, false),
                Linear.of(table, null),
                512);
        return model;
    }

    static TinyModel llama(long seed) {
        return llama(seed, FloatEncoding.F32);
    }

    /** Learned positions, layer norms, biases, a low-rank projection, and a head of its own. */
    static TinyModel gpt(long seed, Encoding encoding) {
        TinyModel model = new TinyModel(seed);
        List<Block> blocks = new ArrayList<>();
        for (int i = 0; i < 2; i++) {
            Form lowRank = Chain.of(
                    new Matrix(model.matrix(19, WIDTH, encoding)), new Matrix(model.matrix(200, 19, encoding)));
            Mlp mlp = new Mlp(
                    null,
                    new Linear(lowRank, model.values(200, 0)),
                    model.linear(WIDTH, 200, encoding, true),
                    Activation.GELU_TANH);
            Attention attention = model.attention(Heads.grouped(32, 3, 3, 0.3f, 0), encoding, null);
            blocks.add(new Block(
                    Residual.preNorm(model.norm(WIDTH, true), attention),
                    new Residual<>(null, mlp, model.norm(WIDTH, false), model.norm(WIDTH, true))));
        }
        Embedding embedding = new Embedding(
                model.matrix(VOCABULARY, WIDTH, encoding), 1, null, model.matrix(512, WIDTH, FloatEncoding.F32), 0);
        model.transformer =
                new Transformer("gpt2", embedding, blocks, null, model.linear(VOCABULARY, WIDTH, encoding, false), 512);
        return model;
    }

    /** Follows each byte of {@code ":" + text} with the next, and anything else with the end. No byte may repeat. */
    static TinyModel saying(String text) {
        byte[] bytes = (":" + text).getBytes(UTF_8);
        int[] next = new int[VOCABULARY];
        Arrays.fill(next, END);
        for (int i = 1; i < bytes.length; i++) {
            next[bytes[i - 1] & 0xFF] = bytes[i] & 0xFF;
        }
        return bigram((previous, token) -> next[previous] == token ? 10 : 0);
    }

    interface Bigram {
        float logit(int previous, int token);
    }

    /** A model whose logits depend on the last token alone. */
    static TinyModel bigram(Bigram bigram) {
        TinyModel model = new TinyModel(0);
        Embedding oneHot = new Embedding(model.square((column, row) -> row == column ? 1 : 0), 1, null, null, 0);
        model.transformer = new Transformer(
                "bigram", oneHot, List.of(new Block(null, null)), null, Linear.of(model.square(bigram), null), 512);
        return model;
    }

    /** Gives the first and last blocks a memory of 3-grams. */
    TinyModel withMemories(Encoding encoding) {
        List<Block> blocks = new ArrayList<>(transformer.blocks());
        for (int block : new int[] {0, blocks.size() - 1}) {
            NgramMemory ngrams = new NgramMemory(
                    Stream.generate(() -> matrix(VOCABULARY, 40, encoding))
                            .limit(3)
                            .toList(),
                    END,
                    List.of(
                            new NgramMemory.Order(values(40, 1), norm(40, false)),
                            new NgramMemory.Order(null, norm(40, false))),
                    linear(WIDTH, 80, encoding, false),
                    linear(WIDTH, 80, encoding, true),
                    norm(WIDTH, false),
                    norm(WIDTH, false),
                    norm(WIDTH, false),
                    Stream.generate(() -> values(WIDTH, 0)).limit(3).toList(),
                    3 + block);
            blocks.set(
                    block,
                    new Block(blocks.get(block).attention(), blocks.get(block).mlp(), ngrams));
        }
        transformer = transformer.withBlocks(blocks);
        return this;
    }

    /** Joins every sublayer of a {@link #llama} by six streams. */
    TinyModel withStreams() {
        transformer = transformer.withBlocks(transformer.blocks().stream()
                .map(block -> new Block(connected(block.attention()), connected(block.mlp()), block.memory()))
                .toList());
        return this;
    }

    private <S extends Sublayer> Residual<S> connected(Residual<S> plain) {
        Streams streams = new Streams(3, 2);
        Linear gates = linear(streams.logits(), 6 * WIDTH, FloatEncoding.F32, true);
        Norm gentle = Norm.rms(values(6 * WIDTH, 0), 1e-5f);
        return plain == null
                ? null
                : new Residual<>(plain.before(), plain.sublayer(), null, null, new Connection(streams, gentle, gates));
    }

    /** Makes one output of a linear map not a number. */
    TinyModel withNanIn(String layer) {
        transformer = transformer.mapLinears((name, linear) -> {
            float[] bias = new float[linear.outputs()];
            bias[9] = Float.NaN;
            return name.equals(layer) ? new Linear(linear.form(), bias) : linear;
        });
        return this;
    }

    TinyModel withTokenizer(String json) {
        tokenizerJson = json;
        return this;
    }

    TinyModel withTemplate(String source) {
        template = source;
        return this;
    }

    TinyModel withDefaults(GenerationOptions options) {
        defaults = options;
        return this;
    }

    StoredModel stored() {
        TokenizerFile tokenizer = tokenizerJson == null
                ? null
                : new TokenizerFile(
                        "tokenizer.json",
                        TokenizerFile.Format.TOKENIZER_JSON,
                        () -> new ByteArrayInputStream(tokenizerJson.getBytes(UTF_8)));
        TextParts text = new TextParts(
                tokenizer, template, Map.of("bos_token", "<s>", "eos_token", "</s>"), new int[] {'$'}, defaults);
        return new StoredModel("tiny", transformer, text, new Origin("tiny", null, ""), memory);
    }

    OpenModel open(LoadOptions options) {
        return OpenModel.open(read -> stored(), options);
    }

    LanguageModel load(LoadOptions options) {
        return open(options).toLanguageModel();
    }

    LanguageModel load() {
        return load(LoadOptions.defaults());
    }

    /** Loads the model on a device that a test can watch and stall. */
    LanguageModel load(WatchedDevice device) {
        return load(device, Limits.DEFAULTS);
    }

    LanguageModel load(WatchedDevice device, Limits limits) {
        StoredModel stored = stored();
        ChatTemplate parsed = ChatTemplate.parse("tiny", template);
        TextParts text = stored.text();
        Language language = new Language(
                "tiny",
                OpenModel.codec(text.tokenizer()),
                () -> parsed,
                text.specialTokens(),
                text.stopTokens(),
                defaults);
        Engine engine = new Engine(transformer, device.device(), 512);
        return new EngineModel(
                engine, language, memory, new PeftAdapters(stored.origin(), LoadOptions.defaults()), limits);
    }

    static int[] tokens(long seed, int count) {
        return new Random(seed).ints(count, 0, VOCABULARY).toArray();
    }

    private Attention attention(Heads heads, Encoding encoding, Rotary rotary) {
        int queries = heads.queryHeads() * heads.width();
        int keys = heads.keyValueHeads() * heads.width();
        boolean biased = rotary == null;
        return new Attention(
                linear(queries, WIDTH, encoding, biased),
                linear(keys, WIDTH, encoding, biased),
                linear(keys, WIDTH, encoding, biased),
                linear(WIDTH, queries, encoding, biased),
                heads,
                biased ? null : norm(heads.width(), false),
                biased ? null : norm(heads.width(), false),
                rotary);
    }

    private Linear linear(int outputs, int inputs, Encoding encoding, boolean biased) {
        return Linear.of(matrix(outputs, inputs, encoding), biased ? values(outputs, 0) : null);
    }

    private Norm norm(int width, boolean centred) {
        return new Norm(values(width, 1), centred ? values(width, 0) : null, 1e-5f, centred);
    }

    private float[] values(int count, double mean) {
        float[] values = new float[count];
        for (int i = 0; i < count; i++) {
            values[i] = (float) random.nextGaussian(mean, 0.15);
        }
        return values;
    }

    private Packed matrix(int rows, int columns, Encoding encoding) {
        return Packed.fromValues(
                memory,
                new Packed.Shape(rows, columns, encoding),
                1,
                () -> (row, values) -> System.arraycopy(values(columns, 0), 0, values, 0, columns));
    }

    private Packed square(Bigram entries) {
        Packed.Shape shape = new Packed.Shape(VOCABULARY, VOCABULARY, FloatEncoding.F32);
        return Packed.fromValues(memory, shape, 1, () -> (row, values) -> {
            for (int column = 0; column < VOCABULARY; column++) {
                values[column] = entries.logit(column, row);
            }
        });
    }

    static String byteTokenizer() {
        Map<String, Integer> vocabulary = new LinkedHashMap<>();
        for (int value = 0, spare = 256; value < 256; value++) {
            boolean printable = (value > 32 && value < 127) || (value > 160 && value != 173);
            vocabulary.put(Character.toString(printable ? value : spare++), value);
        }
        return """
                {"added_tokens": [
                   {"id": 256, "content": "<s>", "special": true, "normalized": false},
                   {"id": 257, "content": "</s>", "special": true, "normalized": false}],
                 "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false},
                 "post_processor": {"type": "TemplateProcessing",
                   "single": [{"SpecialToken": {"id": "<s>", "type_id": 0}}, {"Sequence": {"id": "A", "type_id": 0}}],
                   "special_tokens": {"<s>": {"id": "<s>", "ids": [256], "tokens": ["<s>"]}}},
                 "decoder": {"type": "ByteLevel"},
                 "model": {"type": "BPE", "merges": [], "vocab": VOCABULARY}}
                """.replace("VOCABULARY", new Gson().toJson(vocabulary));
    }

    /** Real memory that remembers being freed. */
    static final class CountingMemory implements Memory {
        private final Memory memory = Platform.current().openMemory();
        volatile boolean closed;

        @Override
        public ByteBuffer allocate(int bytes) {
            return memory.allocate(bytes);
        }

        @Override
        public ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException {
            return memory.map(file, offset, bytes);
        }

        @Override
        public void close() {
            closed = true;
            memory.close();
        }
    }
}
