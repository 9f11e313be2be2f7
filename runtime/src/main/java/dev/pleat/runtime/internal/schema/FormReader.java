package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import com.google.gson.JsonPrimitive;
import dev.pleat.runtime.internal.grammar.Rules;
import dev.pleat.runtime.internal.schema.NumberForm.Bound;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads the keywords of schemas that all hold into a form for each type that they allow. */
final class FormReader {
    private static final List<String> TYPES =
            List.of("object", "array", "string", "number", "integer", "boolean", "null");

    private final Compiler compiler;
    private final Set<Node> nodes;
    private final boolean loose;

    FormReader(Compiler compiler, Set<Node> nodes, boolean loose) {
        this.compiler = compiler;
        this.nodes = nodes;
        this.loose = loose;
    }

    void addTo(Shape shape) {
        Map<String, Form> forms = new LinkedHashMap<>();
        types().forEach(type -> forms.put(type, form(type)));
        List<JsonElement> listed = listed();
        if (listed == null) {
            // A schema with properties and no type allows any number, but nobody who writes one wants a number.
            boolean narrow = !loose
                    && having("type").isEmpty()
                    && forms.keySet().stream().anyMatch(this::isSpokenOf);
            forms.forEach((type, form) -> shape.add(form, !narrow || isSpokenOf(type)));
        } else if (!forms.isEmpty()) {
            shape.add(compiler.choice(listed, new ArrayList<>(forms.values())), true);
        }
    }

    private boolean isSpokenOf(String type) {
        return Node.KEYWORDS_BY_TYPE.getOrDefault(type, Set.of()).stream()
                .anyMatch(keyword -> !having(keyword).isEmpty());
    }

    private List<String> types() {
        List<String> types = new ArrayList<>(TYPES);
        for (Node node : having("type")) {
            List<String> named = Json.isString(node.get("type")) ? List.of(node.string("type")) : node.strings("type");
            node.require(TYPES.containsAll(named), "type", "among " + String.join(", ", TYPES));
            types.removeIf(type -> !named.contains(type) && !(type.equals("integer") && named.contains("number")));
        }
        if (types.contains("number")) {
            types.remove("integer");
        }
        return types;
    }

    /** The values that every {@code enum} and {@code const} has, or null if there is neither. */
    private @Nullable List<JsonElement> listed() {
        List<List<JsonElement>> lists = new ArrayList<>();
        having("const").forEach(node -> lists.add(List.of(node.get("const"))));
        having("enum").forEach(node -> lists.add(node.list("enum")));
        lists.stream()
                .mapToLong(List::size)
                .reduce((pairs, size) -> Math.min(pairs * size, Integer.MAX_VALUE))
                .ifPresent(compiler::spend);
        return lists.stream()
                .reduce((first, second) -> first.stream()
                        .filter(value -> second.stream().anyMatch(other -> Json.same(value, other)))
                        .collect(Collectors.toList()))
                .orElse(null);
    }

    private Form form(String type) {
        return switch (type) {
            case "object" -> object();
            case "array" -> array();
            case "string" -> string();
            case "number", "integer" -> number(type.equals("integer"));
            case "boolean" -> ChoiceForm.BOOLEAN;
            default -> ChoiceForm.NULL;
        };
    }

    private Form string() {
        Dfa dfa = Dfa.ANY;
        for (Node node : having("pattern")) {
            dfa = narrowed(dfa, node, "pattern", compiler::pattern);
        }
        for (Node node : loose ? List.<Node>of() : having("format")) {
            dfa = narrowed(dfa, node, "format", StringFormats::of);
        }
        Dfa all = dfa;
        int least = least("minLength");
        Supplier<StringForm> make = () -> new StringForm(all, least, most("maxLength"));
        StringForm form = least == 0 ? make.get() : having("minLength").get(0).guaranteed("minLength", make);
        compiler.spend(form.cost(false));
        return form;
    }

    private Dfa narrowed(Dfa dfa, Node node, String keyword, Function<String, Dfa> meaning) {
        return node.guaranteed(keyword, () -> {
            Dfa own = meaning.apply(node.string(keyword));
            return dfa.equals(Dfa.ANY) ? own : compiler.paid(dfa.and(own));
        });
    }

    private Form number(boolean whole) {
        List<Bound> minimums = bounds("minimum", "exclusiveMinimum");
        List<Bound> maximums = bounds("maximum", "exclusiveMaximum");
        List<BigDecimal> steps = new ArrayList<>(whole ? List.of(BigDecimal.ONE) : List.of());
        for (Node node : having("multipleOf")) {
            node.require(node.number("multipleOf").signum() > 0, "multipleOf", "above 0");
            steps.add(node.number("multipleOf"));
        }
        for (Node node : loose ? List.<Node>of() : having("format")) {
            String format = node.string("format");
            if (format.equals("int32") || format.equals("int64")) {
                BigDecimal limit = BigDecimal.valueOf(2).pow(format.equals("int32") ? 31 : 63);
                minimums.add(new Bound(limit.negate(), false));
                maximums.add(new Bound(limit, true));
                steps.add(BigDecimal.ONE);
            } else {
                node.guaranteed("format", () -> StringFormats.of(format));
            }
        }
        return new NumberForm(minimums, maximums, steps);
    }

    /** In draft 4 and OpenAPI 3.0 the exclusive keyword is a flag on the other. */
    private List<Bound> bounds(String inclusive, String exclusive) {
        List<Bound> bounds = new ArrayList<>();
        for (Node node : nodes) {
            boolean isFlag = node.has(exclusive) && Json.isBoolean(node.get(exclusive));
            if (node.has(inclusive)) {
                bounds.add(new Bound(node.number(inclusive), isFlag && node.flag(exclusive)));
            }
            if (node.has(exclusive) && !isFlag) {
                bounds.add(new Bound(node.number(exclusive), true));
            }
        }
        return bounds;
    }

    private Form array() {
        int most = most("maxItems");
        for (Node node : having("uniqueItems")) {
            if (node.flag("uniqueItems") && most > 1) {
                throw node.refusal("uniqueItems", "items are not compared with each other");
            }
        }
        Map<Node, List<Node>> prefixes = new LinkedHashMap<>();
        nodes.forEach(node -> prefixes.put(node, node.children(isOldTuple(node) ? "items" : "prefixItems")));
        int longest = prefixes.values().stream().mapToInt(List::size).max().orElse(0);
        compiler.spend((long) longest * Compiler.PART);
        List<Shape> shapes = new ArrayList<>();
        for (int i = 0; i <= longest; i++) {
            List<Node> item = new ArrayList<>();
            for (Map.Entry<Node, List<Node>> entry : prefixes.entrySet()) {
                Node node = entry.getKey();
                item.addAll(
                        i < entry.getValue().size()
                                ? List.of(entry.getValue().get(i))
                                : node.child(isOldTuple(node) ? "additionalItems" : "items"));
            }
            shapes.add(compiler.shape(item, loose));
        }
        return new ArrayForm(shapes, least("minItems"), most);
    }

    private static boolean isOldTuple(Node node) {
        return node.has("items") && node.get("items").isJsonArray() && !node.has("prefixItems");
    }

    private Form object() {
        Map<Node, Map<String, Node>> declared = new LinkedHashMap<>();
        Set<String> names = new LinkedHashSet<>();
        Set<String> required = new LinkedHashSet<>();
        List<Node> additional = new ArrayList<>();
        for (Node node : nodes) {
            Map<String, Node> properties = node.properties();
            declared.put(node, properties);
            names.addAll(properties.keySet());
            required.addAll(node.strings("required"));
            additional.addAll(node.child("additionalProperties"));
        }
        names.addAll(required);
        int least = least("minProperties");
        if (least > Math.max(1, required.size())) {
            throw having("minProperties").get(0).refusal("minProperties", "it is above both 1 and the number required");
        }
        boolean open =
                loose || !additional.isEmpty() || having("properties").isEmpty() || (least > 0 && names.isEmpty());
        Shape keys = keys();
        for (Form form : keys.forms()) {
            if (open && form instanceof ChoiceForm choice) {
                choice.values().forEach(key -> names.add(key.getAsString()));
            }
        }
        if (names.size() > Rules.MOST_ALTERNATIVES) {
            throw nodes.iterator().next().refusal("properties", "there are more than " + Rules.MOST_ALTERNATIVES);
        }
        compiler.spend((long) names.size() * Compiler.PART);
        Shape otherKeys = without(keys, open && !loose ? names : Set.of());
        List<ObjectForm.Member> members = new ArrayList<>();
        for (String name : names) {
            List<Node> schemas = new ArrayList<>();
            declared.forEach((node, properties) -> {
                Node own = properties.get(name);
                schemas.addAll(own == null ? node.child("additionalProperties") : List.of(own));
            });
            Shape value = keys.admits(new JsonPrimitive(name)) ? compiler.shape(schemas, loose) : compiler.newShape();
            members.add(new ObjectForm.Member(name, Rules.text(Json.quote(name)), value, required.contains(name)));
        }
        ObjectForm.Others others = new ObjectForm.Others(otherKeys, compiler.shape(additional, loose), open);
        return new ObjectForm(members, others, least > 0, most("maxProperties"));
    }

    /** The names that are left for other members. Those of an enum are all declared by now, and so written only once. */
    private Shape without(Shape keys, Set<String> declared) {
        Shape left = compiler.newShape();
        for (Form form : keys.forms()) {
            if (form instanceof StringForm strings && !declared.isEmpty()) {
                StringForm rest = nodes.iterator().next().guaranteed("properties", () -> strings.without(declared));
                compiler.spend(rest.cost(true));
                left.add(rest, true);
            } else {
                left.add(form, form instanceof StringForm);
            }
        }
        return left;
    }

    /** The names that members may have. Strings have no parts, so this shape can be filled at once. */
    private Shape keys() {
        List<Node> schemas = new ArrayList<>();
        for (Node node : having("propertyNames")) {
            schemas.addAll(node.child("propertyNames"));
            schemas.add(node.implied("{\"type\": \"string\"}"));
        }
        Shape keys = new Shape();
        if (schemas.isEmpty()) {
            keys.add(new StringForm(Dfa.ANY, 0, Integer.MAX_VALUE), true);
        } else {
            compiler.fill(keys, schemas, loose);
        }
        return keys;
    }

    private List<Node> having(String keyword) {
        return nodes.stream().filter(node -> node.has(keyword)).collect(Collectors.toList());
    }

    private int least(String keyword) {
        return nodes.stream().mapToInt(node -> node.count(keyword, 0)).max().orElse(0);
    }

    private int most(String keyword) {
        return nodes.stream()
                .mapToInt(node -> node.count(keyword, Integer.MAX_VALUE))
                .min()
                .orElse(Integer.MAX_VALUE);
    }
}
