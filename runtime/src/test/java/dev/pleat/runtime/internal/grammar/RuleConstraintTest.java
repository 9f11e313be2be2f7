package dev.pleat.runtime.internal.grammar;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.runtime.internal.schema.JsonSchema;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RuleConstraintTest {
    private static final String SCHEMA = """
            {"type": "array", "minItems": 5, "prefixItems": [{"type": "string", "maxLength": 9},
              {"anyOf": [{"type": "string", "maxLength": 3}, {"type": "string", "pattern": "^[a-zé ]{1,8}$"}]},
              {"type": "integer", "maximum": 500}, {"properties": {"the": {"type": "null"}}, "additionalProperties": true}]}""";

    @ParameterizedTest
    @ValueSource(strings = {"smollm2", "llama2", "tekken"})
    void aMaskLeavesExactlyTheTokensWhoseBytesTheRuleTakes(String tokenizer) throws IOException {
        TextCodec codec;
        try (Reader json =
                new InputStreamReader(getClass().getResourceAsStream("/tokenizers/" + tokenizer + ".json"), UTF_8)) {
            codec = TextCodec.fromTokenizerJson(tokenizer, json);
        }
        Lexicon lexicon = new Lexicon(codec);
        int[][] symbols = IntStream.range(0, codec.vocabularySize())
                .mapToObj(lexicon::symbols)
                .toArray(int[][]::new);
        Random random = new Random(1);
        for (int answer = 0; answer < 3; answer++) {
            Rule rule = JsonSchema.of(SCHEMA);
            RuleConstraint constraint = new RuleConstraint(rule, lexicon, Set.of());
            for (int step = 0; step < 40 && !constraint.isComplete(); step++) {
                Rule from = rule;
                int[] expected = IntStream.range(0, symbols.length)
                        .filter(id -> symbols[id].length > 0 && after(from, symbols[id]) != null)
                        .toArray();
                float[] logits = new float[symbols.length + 5];
                constraint.mask(logits);
                assertThat(IntStream.range(0, logits.length)
                                .filter(id -> logits[id] == 0)
                                .toArray())
                        .isEqualTo(expected);
                int token = expected[random.nextInt(expected.length)];
                constraint.accept(token);
                rule = after(rule, symbols[token]);
            }
        }
    }

    private static Rule after(Rule start, int[] symbols) {
        Rule rule = start;
        for (int i = 0; rule != null && i < symbols.length; i++) {
            rule = rule.next(symbols[i]);
        }
        return rule;
    }
}
