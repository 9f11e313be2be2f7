package dev.pleat.runtime.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.internal.grammar.Lexicon;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.schema.JsonSchema;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.StringReader;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Scripted answers, cut into tokens that straddle the border between text and calls. */
class CallReaderTest {
    private static final List<Tool> TOOLS = List.of(
            new Tool("look", "", "{\"properties\": {\"up\": {\"type\": \"string\"}}}"), new Tool("lookout", "", "{}"));
    private static final CallSyntax BARE = new CallSyntax("{\"name\": \"", "\", \"parameters\": ", "}", null);
    private static final String CALL =
            "<tool_call>\n{\"name\": \"look\", \"arguments\": {\"up\": \"é}\\\"\"}}\n</tool_call>";
    private static final List<String> PIECES = List.of("é.\n<", "\n\n", "\"}}\n", "tool");
    private static final TextCodec CODEC = codec();
    private static final Lexicon LEXICON = new Lexicon(CODEC);

    /** @param obeyed whether the grammar allows the answer and lets it end */
    private record Reading(boolean obeyed, String text, List<String> calls) {}

    private static TextCodec codec() {
        Map<String, Integer> vocabulary = new LinkedHashMap<>();
        IntStream.range(0, 256).forEach(value -> vocabulary.put("<0x%02X>".formatted(value), value));
        PIECES.forEach(piece -> vocabulary.put(piece, vocabulary.size()));
        return TextCodec.fromTokenizerJson("pieces", new StringReader("""
                {"added_tokens": [{"id": 260, "content": "<|python_tag|>", "special": true, "normalized": false}],
                 "decoder": {"type": "ByteFallback"},
                 "model": {"type": "BPE", "byte_fallback": true, "merges": [], "vocab": %s}}""".formatted(new Gson().toJson(vocabulary))));
    }

    private static Reading read(CallSyntax syntax, GenerationOptions options, String answer) {
        Rule format = options.format().schema().map(JsonSchema::of).orElse(null);
        CallGrammar grammar = new CallGrammar(syntax, CODEC, TOOLS, options, format);
        CallReader reader = new CallReader(grammar, LEXICON, CODEC.streamDecoder(new int[0], true));
        Rule rule = grammar.answer();
        StringBuilder text = new StringBuilder();
        String pieces = PIECES.stream().map(Pattern::quote).collect(Collectors.joining("|", "<\\|\\w+\\|>|", "|(?s)."));
        for (Matcher piece = Pattern.compile(pieces).matcher(answer); piece.find(); ) {
            int id = CODEC.idOf(piece.group());
            for (int token : id < 0 ? CODEC.encodeExactly(piece.group()) : new int[] {id}) {
                for (int symbol : LEXICON.symbols(token)) {
                    rule = rule == null ? null : rule.next(symbol);
                }
                text.append(reader.next(token));
            }
        }
        List<String> calls = reader.calls().stream()
                .map(call -> call.name() + call.arguments())
                .toList();
        return new Reading(rule != null && rule.canEnd(), text + reader.finish(), calls);
    }

    private static Reading hermes(String answer) {
        return read(CallSyntax.HERMES, GenerationOptions.defaults(), answer);
    }

    @Test
    void textEndsWhereTheSpaceBeforeACallBegins() {
        List<String> call = List.of("look{\"up\": \"é}\\\"\"}");
        assertThat(hermes("Café.\n" + CALL)).isEqualTo(new Reading(true, "Café.", call));
        assertThat(hermes("\n\n" + CALL + "\n")).isEqualTo(new Reading(true, "", call));
        assertThat(hermes("<tool<" + CALL)).isEqualTo(new Reading(true, "<tool<", call));
    }

    @ParameterizedTest
    @ValueSource(strings = {"Café.\n<tools> a < b\n\n", " <tool_call", "{\"name\": \"look\"}"})
    void whatOnlyLooksLikeACallIsText(String answer) {
        assertThat(hermes(answer)).isEqualTo(new Reading(true, answer, List.of()));
    }

    @Test
    void severalCallsFollowEachOtherUnlessThatIsTurnedOff() {
        String two = CALL + "\n" + CALL.replace("look", "lookout");
        assertThat(hermes(two).calls()).containsExactly("look{\"up\": \"é}\\\"\"}", "lookout{\"up\": \"é}\\\"\"}");
        assertThat(hermes(two).obeyed()).isTrue();
        GenerationOptions single =
                GenerationOptions.builder().parallelToolCalls(false).build();
        assertThat(read(CallSyntax.HERMES, single, two).obeyed()).isFalse();
    }

    @Test
    void aCallThatBreaksOffIsNeitherTextNorACall() {
        for (int end = "<tool_call>".length(); end < CALL.indexOf("}}") + 1; end++) {
            Reading cut = hermes(CALL + "\n" + CALL.substring(0, end));
            assertThat(cut).isEqualTo(new Reading(false, "", hermes(CALL).calls()));
            assertThat(hermes("So" + CALL.substring(0, end))).isEqualTo(new Reading(false, "So", List.of()));
        }
    }

    @Test
    void aCallMustNameAToolFitItsSchemaAndEndTheAnswer() {
        assertThat(List.of(CALL.replace("look", "leap"), CALL.replace("up", "down"), CALL + "Done."))
                .noneMatch(answer -> hermes(answer).obeyed());
    }

    @Test
    void bareJsonIsACallOnlyAtTheStart() {
        String call = "{\"name\": \"look\", \"parameters\": {}}";
        GenerationOptions free = GenerationOptions.defaults();
        assertThat(read(BARE, free, "<|python_tag|>" + call)).isEqualTo(new Reading(true, "", List.of("look{}")));
        assertThat(read(BARE, free, "Say " + call)).isEqualTo(new Reading(true, "Say " + call, List.of()));
        assertThat(read(BARE, free, "{\"name\": \"Ann\"}").obeyed()).isFalse();
    }

    @Test
    void withAFormatAnAnswerIsEitherThatJsonOrCalls() {
        GenerationOptions json =
                GenerationOptions.builder().format(OutputFormat.json()).build();
        for (String answer : List.of("{\"name\": \"look\"}", "{\"tag\": \"<tool_call>\"}")) {
            assertThat(read(BARE, json, answer)).isEqualTo(new Reading(true, answer, List.of()));
            assertThat(read(CallSyntax.HERMES, json, answer)).isEqualTo(new Reading(true, answer, List.of()));
        }
        assertThat(read(CallSyntax.HERMES, json, CALL)).isEqualTo(hermes(CALL));
        assertThat(read(CallSyntax.HERMES, json, "Hello").obeyed()).isFalse();
    }
}
