package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Words;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Values that are listed one by one, by {@code enum} or {@code const} or because the type has so few. */
final class ChoiceForm implements Form {
    static final ChoiceForm NULL = of("[null]");
    static final ChoiceForm BOOLEAN = of("[true, false]");

    private final List<JsonElement> listed;
    private final List<Form> others;
    private @Nullable Rule words;

    /** @param others what the schema's other keywords allow. A listed value counts only if one of them admits it. */
    ChoiceForm(List<JsonElement> listed, List<Form> others) {
        this.listed = listed;
        this.others = others;
    }

    private static ChoiceForm of(String array) {
        List<JsonElement> values =
                JsonParser.parseString(array).getAsJsonArray().asList();
        ChoiceForm form = new ChoiceForm(values, List.of());
        form.spell(values);
        return form;
    }

    /** The values that count. It may be called once all shapes are filled. */
    List<JsonElement> values() {
        return listed.stream().filter(this::passes).collect(Collectors.toList());
    }

    void spell(List<JsonElement> values) {
        words = values.isEmpty()
                ? null
                : Words.of(values.stream().map(Json::write).collect(Collectors.toList()));
    }

    @Override
    public int depth() {
        return words == null ? IMPOSSIBLE : 0;
    }

    @Override
    public Rule start(int depth) {
        return Objects.requireNonNull(words);
    }

    @Override
    public boolean admits(JsonElement value) {
        return listed.stream().anyMatch(own -> Json.same(own, value)) && passes(value);
    }

    private boolean passes(JsonElement value) {
        return others.isEmpty() || others.stream().anyMatch(form -> form.admits(value));
    }
}
