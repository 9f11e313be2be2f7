package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;

/** Forms applied in turn, the first part first. */
public record Chain(List<Form> parts) implements Form {
    public Chain {
        parts = Collections.unmodifiableList(new ArrayList<>(parts));
        if (parts.size() < 2) {
            throw new PleatException("A chain needs two forms or more.");
        }
        for (int i = 1; i < parts.size(); i++) {
            if (parts.get(i - 1).outputs() != parts.get(i).inputs()) {
                throw new PleatException("A form with " + parts.get(i - 1).outputs() + " outputs cannot feed one with "
                        + parts.get(i).inputs() + " inputs.");
            }
        }
    }

    /** The chain of these forms, or the form itself if there is only one. */
    public static Form inTurn(List<Form> parts) {
        return parts.size() == 1 ? parts.get(0) : new Chain(parts);
    }

    public static Chain of(Form... parts) {
        return new Chain(Arrays.asList(parts));
    }

    @Override
    public int inputs() {
        return parts.get(0).inputs();
    }

    @Override
    public int outputs() {
        return parts.get(parts.size() - 1).outputs();
    }

    @Override
    public long multiplies() {
        return parts.stream().mapToLong(Form::multiplies).sum();
    }

    @Override
    public Form map(UnaryOperator<Packed> replacement) {
        return new Chain(parts.stream().map(part -> part.map(replacement)).collect(Collectors.toList()));
    }

    @Override
    public String toString() {
        return parts.stream().map(Form::toString).collect(Collectors.joining(", ", "chain(", ")"));
    }
}
