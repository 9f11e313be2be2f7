package dev.pleat.compress.internal.method;

import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * Where one matrix of weights lies in a model.
 *
 * @param block the number of blocks for the head
 * @param path within the map's form
 */
record Slot(int block, Role role, List<Integer> path) {
    /** A block's slots in the order that they run. */
    static List<Slot> in(Transformer model, int block) {
        List<Slot> slots = new ArrayList<>();
        for (Role role : Role.values()) {
            Linear linear = role.in(model, block);
            if (linear != null) {
                Forms.paths(linear.form()).forEach(path -> slots.add(new Slot(block, role, path)));
            }
        }
        return slots;
    }

    int depth() {
        return 2 * block + (role.isMlp() ? 1 : 0);
    }

    /** The form of the whole map. */
    Form map(Transformer model) {
        return Objects.requireNonNull(role.in(model, block)).form();
    }

    Form get(Transformer model) {
        return Forms.at(map(model), path);
    }

    Transformer set(Transformer model, Form form) {
        String name = role.nameIn(block);
        return model.mapLinears((other, linear) ->
                other.equals(name) ? linear.withForm(Forms.with(linear.form(), path, form)) : linear);
    }

    /** The map's name, and the matrix's number if the map has several. */
    String name(Transformer model) {
        List<List<Integer>> paths = Forms.paths(map(model));
        return role.nameIn(block) + (paths.size() > 1 ? "." + paths.indexOf(path) : "");
    }
}
