package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;

/** Forms of one input, added. It runs fastest with the part that has fewest steps first. */
public record Sum(List<Form> parts) implements Form {
    public Sum {
        parts = Collections.unmodifiableList(new ArrayList<>(parts));
        if (parts.size() < 2) {
            throw new PleatException("A sum needs two forms or more.");
        }
        Form first = parts.get(0);
        for (Form part : parts) {
            if (part.inputs() != first.inputs() || part.outputs() != first.outputs()) {
                throw new PleatException("A " + part.outputs() + "x" + part.inputs() + " form cannot be added to a "
                        + first.outputs() + "x" + first.inputs() + " one.");
            }
        }
    }

    public static Sum of(Form... parts) {
        return new Sum(Arrays.asList(parts));
    }

    @Override
    public int inputs() {
        return parts.get(0).inputs();
    }

    @Override
    public int outputs() {
        return parts.get(0).outputs();
    }

    @Override
    public long multiplies() {
        return parts.stream().mapToLong(Form::multiplies).sum();
    }

    @Override
    public Form map(UnaryOperator<Packed> replacement) {
        return new Sum(parts.stream().map(part -> part.map(replacement)).collect(Collectors.toList()));
    }

    @Override
    public String toString() {
        return parts.stream().map(Form::toString).collect(Collectors.joining(", ", "sum(", ")"));
    }
}
