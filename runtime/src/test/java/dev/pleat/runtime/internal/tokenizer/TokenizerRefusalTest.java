package dev.pleat.runtime.internal.tokenizer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.regex.Regex;
import dev.pleat.runtime.internal.regex.UnsupportedPattern;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TokenizerRefusalTest {
    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            normalizer     | {'type':'Nmt'}                                  | the normalizer "Nmt"
            normalizer     | {'type':'Precompiled','precompiled_charsmap':'/////wAAAAA='} | character map is cut short
            normalizer     | {'type':'NFC','strength':2}                     | option "strength"
            pre_tokenizer  | {'type':'Sequence','pretokenizers':[{'type':'UnicodeScripts'}]} | "UnicodeScripts"
            pre_tokenizer  | {'type':'Metaspace','replacement':'_','prepend_scheme':'last'}    | "last"
            post_processor | {'type':'Rotate'}                               | the post_processor "Rotate"
            post_processor | {'type':'BertProcessing','cls':['a',9999],'sep':['b',0]} | the id 9999
            decoder        | {'type':'CTC'}                                  | the decoder "CTC"
            decoder        | {'type':'Strip','content':' ','start':0,'stop':1} | option "stop"
            model          | {'type':'Unigram','vocab':[['a',0]]}            | no unknown token
            model          | {'type':'WordLevel','vocab':{'a':0}}            | "WordLevel"
            model          | {'vocab':{'a':0},'merges':[],'dropout':0.1}     | option "dropout"
            model          | {'vocab':{'a':0},'merges':[],'end_of_word_suffix':'</w>'} | "end_of_word_suffix"
            model          | {'vocab':{'a':0},'merges':['a b']}              | needs the token "b"
            model          | {'vocab':{'a':0,'b':0},'merges':[]}             | two tokens have the id 0
            model          | {'vocab':{'a':2000000000},'merges':[]}          | a vocabulary of more than
            model          | {'vocab':{'a':'b'},'merges':[]}                 | wrong kind of value
            lattice        | {}                                              | the section "lattice"
            """)
    void unknownOrDamagedPartIsRefusedByName(String section, String json, String message) {
        JsonObject document = Fixtures.document("gpt2");
        document.add(section, JsonParser.parseString(json));
        assertThatThrownBy(() -> Fixtures.load(document.toString()))
                .isInstanceOf(PleatException.class)
                .hasMessageStartingWith("tokenizer.json ")
                .hasMessageContaining(message);
    }

    @ParameterizedTest
    @CsvSource({
        "(ab)+, a repeated group",
        "a+?, lazy",
        "^a, the anchor ^",
        "(?<=a)b, the group (?<=",
        "\\p{Han}, the property \"Han\"",
        "\\w, the escape \\w",
        "a*, can match empty text",
        "[a, unfinished",
        "(?i:ss), case folding"
    })
    void patternThatWouldBeMisreadIsRefused(String pattern, String message) {
        assertThatThrownBy(() -> Regex.parse(pattern))
                .isInstanceOf(UnsupportedPattern.class)
                .hasMessageContaining(message);
    }

    @Test
    void patternThatRunsAwayIsStopped() {
        assertThatThrownBy(() -> Regex.parse("a+a+a+a+a+b").replaceAll("a".repeat(500), ""))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("backtracks too much");
    }

    @Test
    void fileCutShortAnywhereIsRefused() {
        String json = Fixtures.document("llama2").toString();
        for (int length = 0; length < json.length(); length += 37) {
            String start = json.substring(0, length);
            assertThatThrownBy(() -> Fixtures.load(start))
                    .isInstanceOf(PleatException.class)
                    .hasMessageStartingWith("tokenizer.json ");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"llama3", "llama2", "mistral", "gemma3"})
    void valueOfTheWrongKindRaisesOnlyPleatException(String family) {
        List<JsonElement> wrong = JsonParser.parseString("[null, -1, 0.5, 1e10, '', 'x', true, [], {}, [[]]]")
                .getAsJsonArray()
                .asList();
        Random random = new Random(3);
        JsonObject intact = Fixtures.document(family);
        int refused = 0;
        for (int round = 0; round < 300; round++) {
            JsonObject document = intact.deepCopy();
            replaceSomewhere(document, wrong.get(random.nextInt(wrong.size())), random);
            try {
                TextCodec codec = Fixtures.load(document.toString());
                codec.decode(codec.encode("the <s> 𝒜 12"));
            } catch (PleatException e) {
                refused++;
            }
        }
        assertThat(refused).isGreaterThan(100);
    }

    /** Returns false if {@code parent} has no member to replace. */
    private static boolean replaceSomewhere(JsonElement parent, JsonElement value, Random random) {
        if (parent instanceof JsonObject object && !object.isEmpty()) {
            String key = List.copyOf(object.keySet()).get(random.nextInt(object.size()));
            if (random.nextInt(5) == 0 || !replaceSomewhere(object.get(key), value, random)) {
                object.add(key, value);
            }
            return true;
        } else if (parent.isJsonArray() && !parent.getAsJsonArray().isEmpty()) {
            List<JsonElement> members = parent.getAsJsonArray().asList();
            int index = random.nextInt(members.size());
            if (random.nextInt(5) == 0 || !replaceSomewhere(members.get(index), value, random)) {
                members.set(index, value);
            }
            return true;
        }
        return false;
    }
}
