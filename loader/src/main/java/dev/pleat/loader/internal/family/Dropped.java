package dev.pleat.loader.internal.family;

import java.util.Collections;
import java.util.Set;

/** The blocks whose attention, and those whose MLP, are to be left in the file unread. */
public record Dropped(Set<Integer> attention, Set<Integer> mlp) {
    public static final Dropped NOTHING = new Dropped(Collections.emptySet(), Collections.emptySet());
}
