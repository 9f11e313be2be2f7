package dev.pleat.loader.internal.family;

import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** How one format lays out a family's weights: the name of each part's module, and the format's habits. Immutable. */
public final class Storage {
    public static final Storage NONE = new Storage(new EnumMap<>(Part.class), EnumSet.noneOf(Habit.class));

    public enum Habit {
        /** The rows of a query or key head that turn together are neighbours, not half a head apart. */
        INTERLEAVED_ROTARY,
        /** A norm's gain is stored less one. */
        GAIN_LESS_ONE,
        /** The projections inside blocks have a row for each input. */
        TRANSPOSED_PROJECTIONS
    }

    private final Map<Part, String> modules;
    private final Set<Habit> habits;

    private Storage(Map<Part, String> modules, Set<Habit> habits) {
        this.modules = modules;
        this.habits = habits;
    }

    /** Names a part's module, with {@code #} for the block's number. */
    public Storage with(Part part, String module) {
        Map<Part, String> more = new EnumMap<>(modules);
        more.put(part, module);
        return new Storage(more, habits);
    }

    public Storage with(Habit habit) {
        Set<Habit> more = EnumSet.of(habit);
        more.addAll(habits);
        return new Storage(modules, more);
    }

    /** This layout with a prefix before every module but the head, which lies outside the model's body. */
    public Storage under(String prefix) {
        Map<Part, String> prefixed = new EnumMap<>(modules);
        prefixed.replaceAll((part, module) -> part == Part.HEAD ? module : prefix + module);
        return new Storage(prefixed, habits);
    }

    boolean has(Habit habit) {
        return habits.contains(habit);
    }

    boolean names(Part part) {
        return modules.containsKey(part);
    }

    /** The name of a part outside the blocks. */
    public String module(Part part) {
        return Objects.requireNonNull(modules.get(part));
    }

    String module(Part part, int block) {
        return module(part).replace("#", Integer.toString(block));
    }
}
