package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Objects, whose declared members are written in the schema's order and before any others. */
final class ObjectForm implements Form {
    private static final Rule OPEN = Rules.then(Rules.text("{"), Gap.ANY);
    private static final Rule CLOSE = Rules.then(Gap.ANY, Rules.text("}"));

    record Member(String name, Rule key, Shape shape, boolean required) {}

    /** The members that are not declared. They are valid even if the model is not to write them. */
    record Others(Shape names, Shape values, boolean written) {}

    private final List<Member> members;
    private final Others others;
    private final boolean needsOne;
    private final int most;

    /** How many of the members from each index on are required. */
    private final int[] required;

    ObjectForm(List<Member> members, Others others, boolean needsOne, int most) {
        this.members = members;
        this.others = others;
        this.needsOne = needsOne;
        this.most = most;
        required = new int[members.size() + 1];
        for (int i = members.size() - 1; i >= 0; i--) {
            required[i] = required[i + 1] + (members.get(i).required() ? 1 : 0);
        }
    }

    @Override
    public int depth() {
        int deepest = 0;
        int shallowest = depthOfOthers();
        for (Member member : members) {
            deepest = member.required() ? Math.max(deepest, member.shape().depth()) : deepest;
            shallowest = Math.min(shallowest, member.shape().depth());
        }
        if (most < Math.max(required[0], needsOne ? 1 : 0)) {
            return IMPOSSIBLE;
        }
        return Form.around(needsOne ? Math.max(deepest, shallowest) : deepest);
    }

    private int depthOfOthers() {
        return others.written()
                ? Math.max(others.names().depth(), others.values().depth())
                : IMPOSSIBLE;
    }

    @Override
    public Rule start(int depth) {
        return Rules.then(OPEN, new Rest(this, depth - 1, 0, 0));
    }

    @Override
    public boolean admits(JsonElement value) {
        if (!(value instanceof JsonObject object) || object.size() > most || (needsOne && object.isEmpty())) {
            return false;
        }
        Map<String, JsonElement> left = new HashMap<>(object.asMap());
        for (Member member : members) {
            JsonElement given = left.remove(member.name());
            if (given == null ? member.required() : !member.shape().admits(given)) {
                return false;
            }
        }
        return left.keySet().stream().map(JsonPrimitive::new).allMatch(others.names()::admits)
                && left.values().stream().allMatch(others.values()::admits);
    }

    /** What follows {@code count} members, once those before {@code index} are past. Without a maximum, one is many. */
    private record Rest(ObjectForm form, int depth, int index, int count) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            if (symbol == (count == 0 ? '"' : ',')) {
                Rule member = Rules.anyOf(members());
                if (member == null) {
                    return null;
                }
                return count == 0 ? member.next(symbol) : Rules.then(Gap.ANY, member);
            } else if (form.required[index] > 0) {
                return null;
            } else if (count == 0) {
                return symbol == '}' && !form.needsOne ? Rules.END : null;
            }
            return CLOSE.next(symbol);
        }

        private List<Rule> members() {
            List<Rule> options = new ArrayList<>();
            boolean hasRoom = count + form.required[index] < form.most;
            for (int i = index; i < form.members.size(); i++) {
                Member member = form.members.get(i);
                if (member.required() || (hasRoom && member.shape().depth() <= depth)) {
                    options.add(member(member.key(), member.shape(), i + 1));
                }
                if (member.required()) {
                    return options;
                }
            }
            if (hasRoom && form.depthOfOthers() <= depth) {
                options.add(member(form.others.names().start(0), form.others.values(), form.members.size()));
            }
            return options;
        }

        private Rule member(Rule key, Shape value, int next) {
            Rest rest = new Rest(form, depth, next, form.most == Integer.MAX_VALUE ? 1 : count + 1);
            return Rules.sequence(key, Gap.COLON, value.start(depth), rest);
        }
    }
}
