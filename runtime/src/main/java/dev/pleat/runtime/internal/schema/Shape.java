package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The values that may stand at one place. Shapes refer to each other in cycles, so each is filled after it is made. */
final class Shape {
    private final List<Form> valid = new ArrayList<>();
    private final List<Form> written = new ArrayList<>();
    private int depth = Form.IMPOSSIBLE;

    /** @param isWritten whether the model may write it, or it is valid only because the schema forgot to name a type */
    void add(Form form, boolean isWritten) {
        valid.add(form);
        if (isWritten) {
            written.add(form);
        }
    }

    List<Form> forms() {
        return written;
    }

    int depth() {
        return depth;
    }

    /** Takes its forms' depths again, and says whether that changed its own. */
    boolean measure() {
        int before = depth;
        depth = written.stream().mapToInt(Form::depth).min().orElse(Form.IMPOSSIBLE);
        return depth != before;
    }

    boolean admits(JsonElement value) {
        return valid.stream().anyMatch(form -> form.admits(value));
    }

    Rule start(int most) {
        return new Value(this, most);
    }

    private record Value(Shape shape, int most) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            List<Rule> starts = new ArrayList<>();
            for (Form form : shape.written) {
                if (form.depth() <= most) {
                    starts.add(form.start(most));
                }
            }
            return Rules.next(starts, symbol);
        }
    }
}
