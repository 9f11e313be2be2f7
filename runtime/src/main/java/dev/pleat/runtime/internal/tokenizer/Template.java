package dev.pleat.runtime.internal.tokenizer;

import java.util.Arrays;

/** The ids that a tokenizer puts before and after a text. */
record Template(int[] before, int[] after) {
    static final Template NOTHING = new Template(new int[0], new int[0]);

    int[] around(int[] ids) {
        return join(join(before, ids), after);
    }

    Template inside(Template outer) {
        return new Template(join(outer.before, before), join(after, outer.after));
    }

    private static int[] join(int[] first, int[] second) {
        int[] both = Arrays.copyOf(first, first.length + second.length);
        System.arraycopy(second, 0, both, first.length, second.length);
        return both;
    }
}
