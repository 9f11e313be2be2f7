package dev.pleat.runtime.internal.template;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a caller is told when a template is unsupported, wrong or runs away. */
class ChatTemplateTest {
    private static final List<Map<String, String>> MESSAGES = List.of(Map.of("role", "user", "content", "Hello"));

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '`', textBlock = """
            {% include 'other' %} => the tag 'include'
            {% with a = 1 %}{% endwith %} => the tag 'with'
            {% call f() %}{% endcall %} => the tag 'call'
            {% for a in [] recursive %}{% endfor %} => a recursive loop
            {% for a in [1] %}{{ loop.cycle(1) }}{% endfor %} => 'loop.cycle'
            {% macro f() %}{{ kwargs }}{% endmacro %}{{ f() }} => a macro's 'kwargs'
            {{ range(*[1]) }} => unpacking arguments with '*'
            {{ 'a' | wordwrap }} => the filter 'wordwrap'
            {{ 'a' is upper }} => the test 'upper'
            {{ 'a'.zfill(3) }} => the method 'zfill'
            {{ [1].index(1) }} => the method 'index'
            {{ joiner() }} => the function 'joiner'
            {{ 2 ** 3 }} => the operator '**'
            {{ '%s' % 1 }} => formatting a string with '%'
            {{ '{:>3}'.format(1) }} => the format field '{:>3}'
            {{ strftime_now('%U') }} => the time format '%U'
            {{ 9223372036854775807 + 1 }} => an integer of more than 64 bits
            {{ [1] | select }} => printing a generator
            """)
    void whatIsUnsupportedFailsByName(String source, String construct) {
        assertFails(source, construct + " is not supported");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '`', textBlock = """
            {% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %} => steps
            {% macro f() %}{{ f() }}{% endmacro %}{{ f() }} => levels
            {% set s = namespace(v=[]) %}{% for a in range(999) %}{% set s.v = [s.v] %}{% endfor %}{{ s.v }} => levels
            {{ 'a' * 9999999999 }} => characters
            {% for a in range(99999) %}{{ 'a' * 100 }}{% endfor %} => characters
            {% set s = namespace(v='a') %}{% for a in range(99) %}{% set s.v = s.v + s.v %}{% endfor %} => characters
            {% set s = namespace(v=[1]) %}{% for a in range(99) %}{% set s.v = s.v + s.v %}{% endfor %} => bytes
            """)
    void aRunawayTemplateStopsAtALimit(String source, String unit) {
        assertThatThrownBy(() -> render(source))
                .isInstanceOf(PleatException.class)
                .hasMessageMatching(".* past the limit of \\d+ " + unit + ".*");
    }

    @Test
    void deepOrHugeSourceIsRefused() {
        assertFails("{{ " + "(".repeat(10_000) + " }}", "nests past the limit");
        assertFails("{{ " + "not ".repeat(10_000) + " }}", "nests past the limit");
        assertFails("{% if true %}".repeat(10_000), "nests past the limit");
        assertFails("{{ 'a'" + " | trim".repeat(10_000) + " }}", "recurses past the limit");
        assertFails("a".repeat(1_000_001), "longer than the limit");
    }

    @Test
    void aSyntaxErrorNamesTheSourceAndLine() {
        assertThatThrownBy(() -> ChatTemplate.parse("model.gguf", "a\n{{ 1 +\n }}"))
                .isInstanceOf(PleatException.class)
                .hasMessage("The chat template of model.gguf (line 3) cannot be parsed: expected an expression but"
                        + " found '}}'. Correct the template or supply another.");
    }

    @Test
    void aRenderingErrorNamesTheLineAndValue() {
        assertFails(
                "{% for m in messages %}\n{{ 'a' + m.name }}\n{% endfor %}",
                "(line 2) cannot be rendered: 'name' is undefined");
    }

    @Test
    void aRefusalQuotesTheTemplate() {
        assertFails("{{ raise_exception('No system role') }}", "refuses this conversation: No system role");
    }

    @Test
    void badInputsAreNamed() {
        ChatTemplate template = ChatTemplate.parse("model.gguf", "a");
        List<Object> cycle = new ArrayList<>();
        cycle.add(cycle);
        assertThatThrownBy(() -> template.render(List.of(), true, Map.of())).hasMessageContaining("no messages");
        assertThatThrownBy(() -> template.render(MESSAGES, true, Map.of("tools", cycle)))
                .hasMessageContaining("nested more than");
        assertThatThrownBy(() -> template.render(MESSAGES, true, Map.of("tools", new Random(1))))
                .hasMessageContaining("java.util.Random");
    }

    @Test
    void javaNumbersKeepTheirSpelling() {
        Map<String, Object> variables = Map.of("numbers", List.of(1, 2L, 0.1f, 3.0));
        assertThat(ChatTemplate.parse("model.gguf", "{{ numbers }}").render(MESSAGES, true, variables))
                .isEqualTo("[1, 2, 0.1, 3.0]");
    }

    private static String render(String source) {
        return ChatTemplate.parse("model.gguf", source).render(MESSAGES, true, Map.of());
    }

    private static void assertFails(String source, String reason) {
        assertThatThrownBy(() -> render(source))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("model.gguf", reason);
    }
}
