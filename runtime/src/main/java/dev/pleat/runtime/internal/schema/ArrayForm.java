package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Arrays of bounded length, whose first items may each have a shape of their own. */
final class ArrayForm implements Form {
    private static final Rule OPEN = Rules.then(Rules.text("["), Gap.ANY);
    private static final Rule CLOSE = Rules.then(Gap.ANY, Rules.text("]"));

    /** The last is that of all further items. */
    private final List<Shape> shapes;

    private final int least;
    private final int most;

    ArrayForm(List<Shape> shapes, int least, int most) {
        this.shapes = shapes;
        this.least = least;
        this.most = most;
    }

    private Shape item(int index) {
        return shapes.get(Math.min(index, shapes.size() - 1));
    }

    @Override
    public int depth() {
        int deepest = shapes.stream().limit(least).mapToInt(Shape::depth).max().orElse(0);
        return least > most ? IMPOSSIBLE : Form.around(deepest);
    }

    @Override
    public Rule start(int depth) {
        return Rules.then(OPEN, new Items(this, depth - 1, 0));
    }

    @Override
    public boolean admits(JsonElement value) {
        return value instanceof JsonArray array
                && array.size() >= least
                && array.size() <= most
                && IntStream.range(0, array.size()).allMatch(i -> item(i).admits(array.get(i)));
    }

    /** What follows {@code count} items. They are counted only while that matters. */
    private record Items(ArrayForm form, int depth, int count) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            if (count == 0 ? symbol == ']' : symbol != ',') {
                if (count < form.least) {
                    return null;
                }
                return count == 0 ? Rules.END : CLOSE.next(symbol);
            } else if (count == form.most || form.item(count).depth() > depth) {
                return null;
            }
            boolean matters = form.most < Integer.MAX_VALUE || count < Math.max(form.least, form.shapes.size());
            Rule rest = Rules.then(form.item(count).start(depth), matters ? new Items(form, depth, count + 1) : this);
            return count == 0 ? rest.next(symbol) : Rules.then(Gap.ANY, rest);
        }
    }
}
