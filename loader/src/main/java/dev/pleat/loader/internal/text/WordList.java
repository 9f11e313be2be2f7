package dev.pleat.loader.internal.text;

import com.google.gson.stream.JsonWriter;
import dev.pleat.loader.internal.file.TextFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;

/** BERT's vocab.txt, which has a token on each line. */
final class WordList {
    private WordList() {}

    /** Writes the sections of the tokenizer.json that transformers would make of it. */
    static void write(Path file, LegacySettings settings, JsonWriter json) throws IOException {
        LegacyFamily family = settings.family(file, LegacyFamily.BERT);
        Map<String, Integer> ids = new LinkedHashMap<>();
        int id = 0;
        for (String token : TextFile.lines(file)) {
            ids.put(token, id++);
        }
        LegacyAddedTokens added = new LegacyAddedTokens(settings, family, ids);
        added.write(json);
        boolean lowercase = settings.flag("do_lower_case", true);
        json.name("normalizer").beginObject().name("type").value("BertNormalizer");
        json.name("handle_chinese_chars").value(settings.flag("tokenize_chinese_chars", true));
        json.name("strip_accents").value(settings.flag("strip_accents", lowercase));
        json.name("lowercase").value(lowercase).endObject();
        json.name("pre_tokenizer").jsonValue("{\"type\": \"BertPreTokenizer\"}");
        json.name("decoder").jsonValue("{\"type\": \"WordPiece\"}");
        json.name("model").beginObject().name("type").value("WordPiece");
        json.name("unk_token").value(added.content("unk_token"));
        json.name("max_input_chars_per_word").value(100).name("vocab").beginObject();
        for (Map.Entry<String, Integer> token : ids.entrySet()) {
            json.name(token.getKey()).value(token.getValue());
        }
        json.endObject().endObject();
    }
}
