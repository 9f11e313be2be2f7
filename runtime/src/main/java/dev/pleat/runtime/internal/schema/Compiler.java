package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.grammar.Rules;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;

/**
 * Turns a document into shapes. A shape stands for a set of schemas that all hold, so {@code allOf}, a {@code $ref} with
 * siblings and the keywords beside an {@code anyOf} are one case, and recursion ends because the sets repeat.
 */
final class Compiler {
    /** What a shape, a member or a combination of branches costs, in steps of an automaton's construction. */
    static final int PART = 100;

    /** Bounds the time and memory that any one document can take. */
    private static final int MOST_WORK = 200_000 * PART;

    private static final int MOST_NESTING = 100;

    /** @param loose whether the shape must hold every valid value, as a proof that there is none needs */
    private record Key(Set<Node> nodes, boolean loose) {}

    /** The values that two branches of a {@code oneOf} share. */
    private record Overlap(Node holder, int first, int second, Shape shape) {}

    private final JsonElement document;
    private final String subject;
    private final Map<Key, Shape> known = new HashMap<>();
    private final Queue<Key> unfilled = new ArrayDeque<>();
    private final List<Shape> shapes = new ArrayList<>();
    private final List<ChoiceForm> choices = new ArrayList<>();
    private final Set<Node> exclusive = new HashSet<>();
    private final List<Overlap> overlaps = new ArrayList<>();
    private final Map<String, Dfa> patterns = new HashMap<>();
    private long work;

    Compiler(JsonElement document, String subject) {
        this.document = document;
        this.subject = subject;
    }

    Shape compile(boolean objectsOnly) {
        Node root = new Node(subject, "#", document);
        Shape result =
                shape(objectsOnly ? List.of(root, root.implied("{\"type\": \"object\"}")) : List.of(root), false);
        while (!unfilled.isEmpty()) {
            Key key = unfilled.remove();
            fill(Objects.requireNonNull(known.get(key)), key.nodes(), key.loose());
        }
        choices.forEach(choice -> choice.spell(choice.values()));
        for (boolean changed = true; changed; ) {
            changed = false;
            for (int i = shapes.size() - 1; i >= 0; i--) {
                changed |= shapes.get(i).measure();
            }
        }
        for (Overlap overlap : overlaps) {
            if (overlap.shape().depth() != Form.IMPOSSIBLE) {
                throw overlap.holder()
                        .refusal(
                                "oneOf",
                                "a value may match both branch " + overlap.first() + " and branch " + overlap.second()
                                        + ", as anyOf would allow");
            }
        }
        return result;
    }

    /** The shape of what all the nodes allow, which is filled later. */
    Shape shape(Collection<Node> nodes, boolean loose) {
        return known.computeIfAbsent(new Key(new LinkedHashSet<>(nodes), loose), key -> {
            unfilled.add(key);
            return newShape();
        });
    }

    Shape newShape() {
        spend(PART);
        shapes.add(new Shape());
        return shapes.get(shapes.size() - 1);
    }

    void fill(Shape shape, Collection<Node> nodes, boolean loose) {
        for (Set<Node> alternative : expand(nodes, new ArrayList<>())) {
            new FormReader(this, alternative, loose).addTo(shape);
        }
    }

    ChoiceForm choice(List<JsonElement> listed, List<Form> others) {
        choices.add(new ChoiceForm(listed, others));
        return choices.get(choices.size() - 1);
    }

    Dfa pattern(String source) {
        return patterns.computeIfAbsent(source, key -> paid(PatternParser.compile(key)));
    }

    Dfa paid(Dfa built) {
        spend(built.cost());
        return built;
    }

    /** The ways to satisfy all the nodes, each as the nodes whose own keywords must then hold. */
    private List<Set<Node>> expand(Collection<Node> nodes, List<Node> path) {
        List<Set<Node>> ways = List.of(Set.of());
        for (Node node : nodes) {
            ways = product(ways, expand(node, path));
        }
        return ways;
    }

    private List<Set<Node>> expand(Node node, List<Node> path) {
        if (path.contains(node) || path.size() > MOST_NESTING) {
            throw node.refusal("$ref", "it leads back to itself, or too far, with no object or array between");
        }
        path.add(node);
        List<Node> parts = new ArrayList<>(branches(node, "allOf"));
        if (node.has("$ref")) {
            parts.add(node.target(document));
        }
        List<Set<Node>> ways = product(List.of(Set.of(node)), expand(parts, path));
        for (String keyword : List.of("anyOf", "oneOf")) {
            List<Set<Node>> options = new ArrayList<>();
            for (Node branch : branches(node, keyword)) {
                options.addAll(expand(branch, path));
            }
            ways = node.has(keyword) ? product(ways, options) : ways;
        }
        if (node.has("oneOf")) {
            ways = product(ways, List.of(discriminator(node)));
            requireExclusive(node);
        }
        path.remove(path.size() - 1);
        return ways;
    }

    private static List<Node> branches(Node node, String keyword) {
        List<Node> branches = node.children(keyword);
        node.require(!node.has(keyword) || !branches.isEmpty(), keyword, "at least one schema");
        return branches;
    }

    /** OpenAPI's discriminator must be present, though Pydantic does not require one that has a default. */
    private static Set<Node> discriminator(Node node) {
        if (node.has("discriminator")
                && node.get("discriminator") instanceof JsonObject tag
                && tag.has("propertyName")) {
            return Set.of(node.implied("{\"required\": [" + tag.get("propertyName") + "]}"));
        }
        return Set.of();
    }

    private void requireExclusive(Node holder) {
        List<Node> branches = exclusive.add(holder) ? holder.children("oneOf") : List.of();
        for (int second = 1; second < branches.size(); second++) {
            for (int first = 0; first < second; first++) {
                List<Node> both = new ArrayList<>(discriminator(holder));
                Collections.addAll(both, holder.without("oneOf"), branches.get(first), branches.get(second));
                overlaps.add(new Overlap(holder, first, second, shape(both, true)));
            }
        }
    }

    private List<Set<Node>> product(List<Set<Node>> firsts, List<Set<Node>> seconds) {
        if ((long) firsts.size() * seconds.size() > Rules.MOST_ALTERNATIVES) {
            throw new PleatException(subject + " has more than " + Rules.MOST_ALTERNATIVES
                    + " combinations of anyOf and oneOf at one place. Simplify it.");
        }
        List<Set<Node>> ways = new ArrayList<>();
        for (Set<Node> first : firsts) {
            for (Set<Node> second : seconds) {
                spend(PART);
                Set<Node> both = new LinkedHashSet<>(first);
                both.addAll(second);
                ways.add(both);
            }
        }
        return ways;
    }

    void spend(long steps) {
        work += steps;
        if (work > MOST_WORK) {
            throw new PleatException(subject + " is too large, or has too many combinations of branches. Simplify it.");
        }
    }
}
