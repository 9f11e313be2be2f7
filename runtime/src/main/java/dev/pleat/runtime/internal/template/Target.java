package dev.pleat.runtime.internal.template;

import java.util.List;
import java.util.stream.Collectors;

/** What a set or a for assigns to. */
interface Target {
    void assign(Object value, Scope scope);

    /** The variables that an assignment binds. */
    List<String> names();

    record Variable(String name) implements Target {
        @Override
        public void assign(Object value, Scope scope) {
            scope.set(name, value);
        }

        @Override
        public List<String> names() {
            return List.of(name);
        }
    }

    record Field(String owner, String name) implements Target {
        @Override
        public void assign(Object value, Scope scope) {
            Object target = scope.get(owner);
            if (!(target instanceof Value.Namespace namespace)) {
                throw Values.wrongType("a namespace for '" + owner + "." + name + "'", target);
            }
            namespace.set(name, value, scope.budget());
        }

        @Override
        public List<String> names() {
            return List.of();
        }
    }

    record Unpack(List<Target> parts) implements Target {
        @Override
        public void assign(Object value, Scope scope) {
            List<?> items = Values.items(value, scope.budget());
            if (items.size() != parts.size()) {
                throw new TemplateError("cannot unpack " + items.size() + " values into " + parts.size() + " names");
            }
            for (int i = 0; i < parts.size(); i++) {
                parts.get(i).assign(items.get(i), scope);
            }
        }

        @Override
        public List<String> names() {
            return parts.stream().flatMap(part -> part.names().stream()).collect(Collectors.toList());
        }
    }
}
