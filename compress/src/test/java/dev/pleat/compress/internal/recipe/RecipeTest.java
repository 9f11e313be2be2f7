package dev.pleat.compress.internal.recipe;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.compress.RecipeException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RecipeTest {
    private final List<Object> seen = new ArrayList<>();
    private final List<StepType> known = List.of(
            new StepType("turn", List.of(), _ -> (model, _) -> model),
            new StepType("cut-back", List.of("ratio", "seed"), arguments -> {
                Value ratio = arguments.required("ratio");
                seen.add(ratio.is("2:4") ? "2:4" : ratio.number(share -> share < 1, "below 1, or 2:4"));
                arguments.optional("seed").ifPresent(seed -> seen.add(seed.integer(_ -> true, "a whole number")));
                return (model, _) -> model;
            }));

    @Test
    void readsStepsInOrderWithAnySpacing() {
        Recipe recipe = Recipe.parse(" cut-back( 2:4 ,seed = 7 )\n turn  turn() cut-back(ratio=.25) ", known);
        assertThat(recipe).hasToString("cut-back(2:4, seed=7) turn turn cut-back(ratio=.25)");
        assertThat(seen).containsExactly("2:4", 7, 0.25);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ``                       | at its end: expected a step. The steps are: turn; cut-back(ratio, seed=).
            turn trun                | at character 6: there is no step 'trun'. The steps are: turn; cut-back(ratio, seed=).
            turn,turn                | at character 5: steps are separated by spaces.
            turn()turn               | at character 7: steps are separated by spaces.
            turn(1)                  | at character 6: turn takes no arguments.
            turn cut-back            | at character 6: cut-back needs ratio. Write cut-back(ratio, seed=).
            cut-back(0.5             | at its end: expected ',' or ')'.
            cut-back(0.5 seed=1)     | at character 14: expected ',' or ')'.
            cut-back(0.5,)           | at character 14: expected an argument. Write cut-back(ratio, seed=).
            cut-back(0.5, 1)         | at character 15: only the first argument may go without a name. Write cut-back(ratio, seed=).
            cut-back(0.5, sed=1)     | at character 15: cut-back has no argument 'sed'. Write cut-back(ratio, seed=).
            cut-back(0.5, seed=)     | at character 20: expected a value for seed.
            cut-back(0.5, ratio=0.1) | at character 15: ratio is given twice.
            cut-back(1:4)            | at character 10: ratio must be below 1, or 2:4, not 1:4.
            cut-back(NaN)            | at character 10: ratio must be below 1, or 2:4, not NaN.
            cut-back(50)             | at character 10: ratio must be below 1, or 2:4, not 50.
            cut-back(0, seed=99999999999) | at character 18: seed must be a whole number, not 99999999999.
            """)
    void anErrorPointsAtItsPlace(String recipe, String message) {
        assertThatThrownBy(() -> Recipe.parse(recipe, known))
                .isInstanceOf(RecipeException.class)
                .hasMessage("The recipe '" + recipe + "' is wrong " + message);
    }

    @Test
    void anyTextIsParsedOrRefused() {
        List<String> pieces = List.of("turn", "cut-back", "(", ")", ",", "=", " ", "seed", "2:4", "0.5", "7", "é");
        Random random = new Random(1);
        for (int trial = 0; trial < 20_000; trial++) {
            String text = random.ints(random.nextInt(9), 0, pieces.size())
                    .mapToObj(pieces::get)
                    .collect(Collectors.joining());
            try {
                String regular = Recipe.parse(text, known).toString();
                assertThat(Recipe.parse(regular, known)).hasToString(regular);
            } catch (RecipeException e) {
                assertThat(e).hasMessageStartingWith("The recipe '" + text + "' is wrong at ");
            }
        }
    }
}
