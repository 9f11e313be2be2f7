package dev.pleat.loader.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.stream.JsonWriter;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.io.BufferedWriter;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Makes a tokenizer.json for a checkpoint that has only vocab.json and merges.txt, a tokenizer.model or a vocab.txt. */
public final class LegacyTokenizers {
    /** merges.txt has no end mark, but each token needs a merge unless it is one of 256 bytes or a reserved marker. */
    private static final int MOST_UNMERGED_TOKENS = 256 + 2048;

    private static final String BYTE_LEVEL = """
            {"type": "ByteLevel", "add_prefix_space": %b, "trim_offsets": true, "use_regex": %b}""";
    private static final String QWEN_SPLIT = """
            {"type": "Split", "behavior": "Isolated", "invert": false, "pattern": {"Regex": \
            "(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\\\\r\\\\n\\\\p{L}\\\\p{N}]?\\\\p{L}+|\\\\p{N}\
            | ?[^\\\\s\\\\p{L}\\\\p{N}]+[\\\\r\\\\n]*|\\\\s*[\\\\r\\\\n]+|\\\\s+(?!\\\\S)|\\\\s+"}}""";
    private static final String NFC = """
            {"type": "NFC"}""";
    private static final String PREPEND_SPACE = """
            {"type": "Prepend", "prepend": "▁"}""";
    private static final String MARK_SPACES = """
            {"type": "Replace", "pattern": {"String": " "}, "content": "▁"}""";
    private static final String JOIN_PIECES = """
            {"type": "Replace", "pattern": {"String": "▁"}, "content": " "}, {"type": "ByteFallback"}, {"type": "Fuse"}""";
    private static final String STRIP_SPACE = """
            {"type": "Strip", "content": " ", "start": 1, "stop": 0}""";

    private interface Sections {
        void write(LegacySettings settings, JsonWriter json) throws IOException;
    }

    private LegacyTokenizers() {}

    /** The folder's tokenizer, or null if it has none of these files. They are read each time the result is opened. */
    public static @Nullable TokenizerFile find(Path folder) {
        Path vocabulary = folder.resolve("vocab.json");
        Path merges = folder.resolve("merges.txt");
        Path pieces = folder.resolve("tokenizer.model");
        Path words = folder.resolve("vocab.txt");
        if (Files.isRegularFile(vocabulary) && Files.isRegularFile(merges)) {
            return document(
                    folder,
                    vocabulary + " with merges.txt",
                    (settings, json) -> writeByteLevel(vocabulary, merges, settings, json));
        } else if (Files.isRegularFile(pieces)) {
            return document(folder, pieces.toString(), (settings, json) -> writeSentencePiece(pieces, settings, json));
        } else if (Files.isRegularFile(words)) {
            return document(folder, words.toString(), (settings, json) -> WordList.write(words, settings, json));
        }
        return null;
    }

    private static TokenizerFile document(Path folder, String name, Sections sections) {
        return new TokenizerFile(name, TokenizerFile.Format.TOKENIZER_JSON, () -> {
            ByteArrayOutputStream bytes = new ByteArrayOutputStream();
            try (JsonWriter json = new JsonWriter(new BufferedWriter(new OutputStreamWriter(bytes, UTF_8)))) {
                json.beginObject().name("version").value("1.0");
                sections.write(new LegacySettings(folder), json);
                json.endObject().flush();
            }
            return new ByteArrayInputStream(bytes.toByteArray());
        });
    }

    private static void writeByteLevel(Path vocabularyFile, Path mergesFile, LegacySettings settings, JsonWriter json)
            throws IOException {
        LegacyFamily family = settings.family(vocabularyFile, LegacyFamily.GPT2, LegacyFamily.QWEN2);
        boolean prefixed = settings.flag("add_prefix_space", false);
        if (family == LegacyFamily.QWEN2) {
            writeSteps(json, "normalizer", "normalizers", NFC);
            writeSteps(json, "pre_tokenizer", "pretokenizers", QWEN_SPLIT, String.format(BYTE_LEVEL, prefixed, false));
        } else {
            writeSteps(json, "pre_tokenizer", "pretokenizers", String.format(BYTE_LEVEL, prefixed, true));
        }
        writeSteps(json, "decoder", "decoders", String.format(BYTE_LEVEL, true, true));

        Map<String, Integer> ids = LegacySettings.readIds(vocabularyFile);
        new LegacyAddedTokens(settings, family, ids).write(json);
        beginModel(json, ids).name("merges").beginArray();
        int merges = 0;
        for (String line : TextFile.lines(mergesFile)) {
            if (!line.isEmpty() && !line.startsWith("#version")) {
                json.value(line);
                merges++;
            }
        }
        if (ids.size() - merges > MOST_UNMERGED_TOKENS) {
            throw new PleatException(mergesFile + " is cut short: it has " + merges + " merges for " + ids.size()
                    + " tokens. Download it again.");
        }
        json.endArray().endObject();
    }

    private static void writeSentencePiece(Path file, LegacySettings settings, JsonWriter json) throws IOException {
        LegacyFamily family = settings.family(file, LegacyFamily.LLAMA, LegacyFamily.MISTRAL, LegacyFamily.GEMMA);
        SentencePieceModel model = SentencePieceModel.read(file);
        boolean prefixed = family != LegacyFamily.GEMMA && settings.flag("add_prefix_space", model.addsPrefix());
        // "legacy" puts a space after every added token, and not only at the start of the text.
        boolean legacy = settings.flag("legacy", family == LegacyFamily.MISTRAL);
        if (!prefixed) {
            writeSteps(json, "normalizer", "normalizers", MARK_SPACES);
        } else if (legacy && family == LegacyFamily.MISTRAL) { // Unlike Metaspace, this also prefixes a space.
            writeSteps(json, "normalizer", "normalizers", PREPEND_SPACE, MARK_SPACES);
        } else {
            writeSteps(json, "pre_tokenizer", "pretokenizers", metaspace(legacy ? "always" : "first"));
        }
        writeSteps(json, "decoder", "decoders", prefixed ? JOIN_PIECES + ", " + STRIP_SPACE : JOIN_PIECES);

        LegacyAddedTokens.declaredIn(settings).forEach((id, token) -> model.rename(id, token.content()));
        LegacyAddedTokens added = new LegacyAddedTokens(settings, family, model.ids());
        model.forEachSymbol(added::addSymbol);
        added.write(json);
        beginModel(json, model.ids());
        json.name("unk_token").value(model.unknown()).name("fuse_unk").value(true);
        json.name("byte_fallback").value(true);
        model.writeMerges(json.name("merges"));
        json.endObject();
    }

    private static String metaspace(String scheme) {
        return String.format("""
                {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "%s", "split": false}""", scheme);
    }

    private static void writeSteps(JsonWriter json, String section, String listKey, String... steps)
            throws IOException {
        json.name(section).beginObject().name("type").value("Sequence");
        json.name(listKey).jsonValue("[" + String.join(", ", steps) + "]").endObject();
    }

    private static JsonWriter beginModel(JsonWriter json, Map<String, Integer> ids) throws IOException {
        json.name("model").beginObject().name("type").value("BPE").name("vocab").beginObject();
        for (Map.Entry<String, Integer> token : ids.entrySet()) {
            json.name(token.getKey()).value(token.getValue());
        }
        return json.endObject();
    }
}
