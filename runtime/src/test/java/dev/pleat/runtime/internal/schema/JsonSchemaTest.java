package dev.pleat.runtime.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.grammar.Rule;
import java.math.BigDecimal;
import java.util.HexFormat;
import java.util.Random;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class JsonSchemaTest {
    private static Rule after(Rule start, byte[] text) {
        Rule rule = start;
        for (int i = 0; rule != null && i < text.length; i++) {
            rule = rule.next(text[i] & 0xFF);
        }
        return rule;
    }

    private static boolean allows(Rule start, String text) {
        Rule rule = after(start, text.getBytes(UTF_8));
        return rule != null && rule.canEnd();
    }

    private static Rule schema(String singleQuoted) {
        return JsonSchema.of(singleQuoted.replace('\'', '"'));
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " | ", quoteCharacter = '`', textBlock = """
            {'type': 'object'} | {} ; { 'a': [1, {'b':null}], 'c':-1.5e3 } | [] ; {'a'} ; {'a':1,} ; {  } ; {'a':01} ; {'a':1.}
            {'properties': {'a': {}, 'b': {}}, 'required': ['b']} | {'b':1} ; {'a':1,'b':2} | {'a':1} ; {'b':1,'b':1} ; {'b':1,'c':1} ; 7
            {'properties': {'a': {'type': 'null'}}, 'additionalProperties': true} | {'a':null,'ab':1} ; {'':1} | {'a':1} ; {'\\u0061':1}
            {'properties': {'a': {}, 'b': {}}, 'required': ['b'], 'maxProperties': 1} | {'b':1} | {'a':1,'b':1}
            {'properties': {'a': false}, 'minProperties': 0} | {} | {'a':1}
            {'propertyNames': {'maxLength': 1}, 'minProperties': 1} | {'a':1} | {} ; {'ab':1}
            {'items': {'type': 'integer'}, 'minItems': 1, 'maxItems': 2} | [1] ; [1, 2] | [] ; [1,2,3] ; [1.5] ; [,1]
            {'items': [{'const': 1}], 'additionalItems': {'const': 2}} | [] ; [1,2,2] | [2] ; [1,1]
            {'type': 'string', 'minLength': 1, 'maxLength': 1} | 'é' ; '🙂' ; '\\ud83d\\uDE42' ; '\\n' | '' ; 'ab' ; '\\ud83d' ; '\\ude42' ; '\\x'
            {'enum': [1, 12, 'a', [1], {'b': 2}]} | 1 ; 12 ; 'a' ; [1] ; {'b': 2} | 2 ; 123 ; 'b'
            {'enum': [{'b': 1, 'a': 2}, {'a': 'x'}], 'properties': {'a': {'type': 'integer'}}} | {'b': 1, 'a': 2} | {'a': 'x'}
            {'enum': [9007199254740993, 1.0], 'allOf': [{'enum': [9007199254740992, 1]}]} | 1.0 | 9007199254740993
            {'type': 'number', 'minimum': 0, 'exclusiveMinimum': true, 'maximum': 1e-20} | 0.000000000000000000001 | 0 ; -0 ; 0.1
            {'type': 'number', 'exclusiveMaximum': 1} | 0.99999999999999 ; -5 | 1 ; 0.99999999999999999999
            {'type': 'integer', 'format': 'int32'} | 2147483647 ; -2147483648 | 2147483648 ; -2147483649
            {'type': 'integer', 'minimum': 1e30} | 1000000000000000000000000000000 | 999999999999999999999999999999
            {'format': 'date'} | '2024-02-29' ; '2000-02-29' ; '2025-12-31' | '2025-02-29' ; '1900-02-29' ; '2025-04-31'
            {'format': 'email'} | 'Ann.Lee+news@mail.Example.org' | 'ann@' ; 'a..b@example.org'
            {'$ref': '#/$defs/a~1b%20c', '$defs': {'a/b c': {'type': 'null'}}, 'x-note': 1} | null | 1
            {'type': 'object', 'required': ['k'], 'oneOf': [{'properties': {'k': {'const': 1}}}, {'properties': {'k': {'const': 2}}}]} | {'k':2} | {}
            """)
    void allowsWhatIsValidAndNothingElse(String schema, String valid, String invalid) {
        Rule rule = schema(schema);
        assertThat(valid.replace('\'', '"').split(" ; ")).allMatch(text -> allows(rule, text));
        assertThat(invalid.replace('\'', '"').split(" ; ")).noneMatch(text -> allows(rule, text));
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " | ", quoteCharacter = '`', textBlock = """
            {'type': | is not valid JSON at line 1
            {} {} | is not valid JSON
            [] | malformed at #: a schema must be an object or a boolean
            {'type': 'text'} | malformed at #: type must be among
            {'items': {'minLength': -1}} | malformed at #/items: minLength must be a whole number
            {'required': 'a'} | required must be an array
            {'anyOf': []} | anyOf must be at least one schema
            {'multipleOf': 0} | multipleOf must be above 0
            {'minimum': 1e999} | has minimum at #
            {'const': 1e99999, 'type': 'integer'} | too many digits
            {'properties': {'a/b': {'not': {}}}} | has not at #/properties/a~1b, which cannot be guaranteed
            {'anyOf': [{}, {'if': {}}]} | has if at #/anyOf/1
            {'maxlength': 3} | has maxlength at #
            {'$ref': '#/$defs/a', '$defs': {'a': {'uniqueItems': true}}} | has uniqueItems at #/$defs/a
            {'minProperties': 2} | has minProperties at #
            {'format': 'colour'} | colour is not among date, date-time
            {'pattern': '(a)\\\\1'} | has pattern at #, which cannot be guaranteed: it uses \\1
            {'pattern': 'a(?=b)'} | a lookahead
            {'pattern': '(a'} | it ends inside a group
            {'pattern': '^[ab]*a[ab]{30}$'} | too large an automaton
            {'pattern': '((){999999999}){999999999}'} | too large an automaton
            {'minLength': 1e9} | has minLength at #
            {'oneOf': [{'type': 'null'}, {'type': 'integer'}, {'type': 'number'}]} | both branch 1 and branch 2
            {'oneOf': [{'required': ['a']}, {'type': 'string'}]} | both branch 0 and branch 1
            {'$ref': 'other.json'} | only pointers into the same document
            {'$ref': '#/$defs/lost'} | $ref must be a place that exists
            {'$ref': '#'} | leads back to itself
            {'items': {'$id': 'other'}} | has $id at #/items
            false | allows no value
            {'type': 'integer', 'minimum': 1.2, 'maximum': 1.8} | allows no value
            {'type': 'string', 'pattern': '^(aa)*$', 'minLength': 3, 'maxLength': 3} | allows no value
            {'type': 'array', 'items': {'$ref': '#'}, 'minItems': 1} | allows no value
            {'type': 'object', 'required': ['a'], 'additionalProperties': false} | allows no value
            """)
    void aRefusalNamesItsCauseAndPlace(String schema, String message) {
        assertThatThrownBy(() -> schema(schema))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(message);
    }

    @Test
    void boundedNumbersAreThoseThatArithmeticAllows() {
        Random random = new Random(1);
        for (int trial = 0; trial < 20; trial++) {
            int step = 1 + random.nextInt(40);
            int low = random.nextInt(300) - 250;
            int high = low + step + random.nextInt(200);
            Rule rule = schema("{'type': 'number', 'exclusiveMinimum': %se-1, 'maximum': %se-1, 'multipleOf': %se-1}"
                    .formatted(low, high, step));
            for (int tenths = -260; tenths < 300; tenths++) {
                String text = BigDecimal.valueOf(tenths, 1).stripTrailingZeros().toPlainString();
                assertThat(allows(rule, text)).as(text).isEqualTo(tenths > low && tenths <= high && tenths % step == 0);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "ab",
                "^a|b$",
                "^(a|b1)*$",
                "^a{2,3}?b+$",
                "^[^a][\\d-]?\\W$",
                "^(?!a.)(?=.*1)[a-b1]{2,}",
                "(^|-)a($|1)",
                "^(?<x>\\x61|)*\\-$"
            })
    void aPatternFindsWhatTheJdkFinds(String pattern) {
        Rule rule = JsonSchema.of("{\"pattern\": " + Json.quote(pattern) + "}");
        Predicate<String> finds = Pattern.compile(pattern).asPredicate();
        for (int code = 1; code < 2 * 4 * 4 * 4 * 4; code++) {
            String text = Integer.toString(code, 4)
                    .substring(1)
                    .replace('0', 'a')
                    .replace('2', 'b')
                    .replace('3', '-');
            assertThat(allows(rule, '"' + text + '"')).as(text).isEqualTo(finds.test(text));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"80", "c0", "c1", "e09f", "eda0", "f08f", "f490", "f5", "ff", "c322", "1f"})
    void noStringBeginsWithWhatIsNotUtf8OrIsAControl(String bytes) {
        assertThat(after(schema("{}"), HexFormat.of().parseHex("22" + bytes))).isNull();
    }

    @Test
    void whitespaceAndNestingAreBounded() {
        Rule any = schema("{}");
        assertThat(allows(any, "[\n" + " ".repeat(32) + "1\n]")).isTrue();
        assertThat(allows(any, "[\n" + " ".repeat(33) + "1]")).isFalse();
        assertThat(allows(any, "[\n\n1]")).isFalse();
        assertThat(allows(any, "[".repeat(64) + "]".repeat(64))).isTrue();
        assertThat(after(any, "[".repeat(65).getBytes(UTF_8))).isNull();
    }

    @Test
    void ambiguousRecursionDoesNotMultiplyTheWork() {
        String branch =
                "'%s': {'type': 'array', 'prefixItems': [{'anyOf': [{'$ref': '#/$defs/%s'}, {'$ref': '#/$defs/%s'}]}]}";
        Rule rule = schema("{'$ref': '#/$defs/a', '$defs': {%s, %s, %s}}"
                .formatted(
                        branch.formatted("a", "a", "b"),
                        branch.formatted("b", "b", "c"),
                        branch.formatted("c", "c", "a")));
        assertThat(after(rule, "[".repeat(30).getBytes(UTF_8)).readings()).isLessThanOrEqualTo(4000);
        assertThat(allows(rule, "[".repeat(30) + "]".repeat(30))).isTrue();
    }

    @Test
    void manyCostlyPartsTogetherAreRefused() {
        String item = "{'minLength': 1000000}";
        assertThatThrownBy(() -> schema("{'prefixItems': [" + (item + ",").repeat(1000) + item + "]}"))
                .hasMessageContaining("is too large");
    }
}
