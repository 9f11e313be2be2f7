package dev.pleat.runtime.internal.regex;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** On this syntax and on ASCII, the JDK's matcher and Python's agree. */
class NamePatternTest {
    private final Random random = new Random(5);

    @ParameterizedTest
    @ValueSource(
            strings = {
                ".*lm_head",
                "(?i).*[P-R]_PROJ",
                ".*\\.(?i:[^A-U]_proj|SELF_attn.Q)",
                ".*.*.*.*gate$",
                ".*mlp\\.gate$",
                "model\\.layers\\.(?:[0-9]|1[01])\\.self_attn\\.[qkv]_proj",
                "^(?!.*(?:vision|shared_)).*\\.\\w+_proj$",
                ".*(?<!shared_)experts?\\..*",
                "(\\w+\\.)+\\d{1,2}\\.(.*?)\\bq_proj"
            })
    void picksTheModulesThatTheJdkPicks(String pattern) {
        List<String> names = List.of(
                "lm_head",
                "model.layers.11.self_attn.q_proj",
                "model.layers.12.self_attn.v_proj",
                "model.layers.3.mlp.gate",
                "model.layers.3.mlp.gate_proj",
                "model.layers.3.mlp.experts.7.up_proj",
                "model.layers.3.mlp.shared_expert.up_proj",
                "vision_tower.layers.0.q_proj");
        List<String> expected = names.stream()
                .filter(name -> Pattern.compile(pattern).matcher(name).lookingAt())
                .toList();

        assertThat(names.stream().filter(new NamePattern(pattern)::matchesStartOf))
                .isNotEmpty()
                .isEqualTo(expected);
    }

    @Test
    void aCountNeedsNoLeast() {
        NamePattern pattern = new NamePattern("h\\d{,2}");
        assertThat(Stream.of("h", "h12", "h123").filter(pattern::matchesAllOf)).containsExactly("h", "h12");
    }

    @Test
    void randomPatternsMatchAsInTheJdk() {
        int matches = 0;
        for (int trial = 0; trial < 3000; trial++) {
            String source = choice(2);
            NamePattern pattern = new NamePattern(source);
            StringBuilder name = new StringBuilder();
            random.ints(1 + random.nextInt(6), 0, 4).forEach(i -> name.append("ab.1".charAt(i)));
            boolean all = Pattern.matches(source, name);

            assertThat(pattern.matchesAllOf(name.toString()))
                    .as("%s on all of %s", source, name)
                    .isEqualTo(all);
            assertThat(pattern.matchesStartOf(name.toString()))
                    .as("%s on %s", source, name)
                    .isEqualTo(Pattern.compile(source).matcher(name).lookingAt());
            matches += all ? 1 : 0;
        }
        assertThat(matches).isGreaterThan(100);
    }

    private String choice(int depth) {
        StringBuilder pattern = new StringBuilder();
        for (int terms = 1 + random.nextInt(3); terms > 0; terms--) {
            pattern.append(
                    switch (random.nextInt(depth == 0 ? 5 : 8)) {
                        case 0 -> among("^", "$", "\\b", "\\B", "(?<=a)", "(?<![b.])");
                        case 5 -> among("(?=", "(?!") + choice(depth - 1) + ")";
                        // The JDK leaves a loop after an empty turn, even one that its least count asks for.
                        case 6, 7 ->
                            among("(", "(?:")
                                    + among("", "b|")
                                    + choice(depth - 1)
                                    + among(")", ")?", ")*", ")+?", ".){2,3}");
                        default ->
                            among("a", "b", ".", "\\.", "\\d", "\\w", "\\W", "[^a]")
                                    + among("", "", "?", "*", "+", "*?", "{2}", "{0,2}");
                    });
        }
        return depth < 2 || random.nextBoolean() ? pattern.toString() : pattern + "|" + choice(depth - 1);
    }

    private String among(String... options) {
        return options[random.nextInt(options.length)];
    }

    @ParameterizedTest
    @ValueSource(strings = {".*", "(|)", "(^)?", "(?=|)(a?|$)", "((){9999}){9999}"})
    void aPatternThatRunsAwayEndsWhetherItReadsOrNot(String piece) {
        String pattern = "(" + piece + "|)";
        assertThatThrownBy(() -> new NamePattern(pattern.repeat(60) + "!").matchesStartOf("model.layers.0.mlp"))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("backtracks too much");
    }

    @ParameterizedTest
    @CsvSource({"(a)\\1, the escape \\1", "(?x)a, the group (?x)", "a*+, possessive", "(a, a missing )"})
    void whatItLacksIsRefusedByName(String pattern, String message) {
        assertThatThrownBy(() -> new NamePattern(pattern))
                .isInstanceOf(UnsupportedPattern.class)
                .hasMessageContaining(message);
    }
}
