package dev.pleat.loader.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.internal.speculation.DraftSource;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/**
 * EvoPress's layer_drop_config.txt: a line for each block, naming what is removed from it.
 *
 * @param name what to call it in messages
 */
public record DropList(String name, int blocks, Dropped dropped) {
    private static final List<String> WORDS = Arrays.asList("none", "attn", "mlp", "attn+mlp");
    private static final int MAX_BYTES = 1 << 20;
    private static final int MOST_SHOWN = 40;

    public static DropList read(Path file) {
        Set<Integer> attention = new HashSet<>();
        Set<Integer> mlp = new HashSet<>();
        int blocks = 0;
        String[] lines = TextFile.readNamed(file, MAX_BYTES, "a drop list").split("[\r\n]", -1);
        for (int i = 0; i < lines.length; i++) {
            String line = lines[i].replaceAll("^[\\t\\f\\p{Z}\\uFEFF]+|[\\t\\f\\p{Z}]+$", "");
            String word = line.toLowerCase(Locale.ROOT);
            if (word.isEmpty()) {
                continue;
            } else if (!WORDS.contains(word)) {
                throw new PleatException("Line " + (i + 1) + " of " + file + " is \"" + shown(line) + "\". A drop list "
                        + "has a line for each block, which says what is removed: none, attn, mlp or attn+mlp.");
            }
            if (word.startsWith("attn")) {
                attention.add(blocks);
            }
            if (word.endsWith("mlp")) {
                mlp.add(blocks);
            }
            blocks++;
        }
        if (blocks == 0) {
            throw new PleatException(file + " is empty. A drop list has a line for each block of the model.");
        }
        return new DropList(file.toString(), blocks, new Dropped(attention, mlp));
    }

    /** A draft that skips what this list removes. */
    public Draft asDraft() {
        if (dropped.attention().isEmpty() && dropped.mlp().isEmpty()) {
            throw new PleatException(name + " removes nothing, so it is no faster as a draft.");
        }
        return new DraftSource.SkippedLayers(dropped.attention(), dropped.mlp(), blocks);
    }

    void requireFits(StoredModel model) {
        int own = model.transformer().blocks().size();
        if (own != blocks) {
            throw new PleatException(name + " lists " + blocks + (blocks == 1 ? " block" : " blocks") + ", but "
                    + model.name() + " has " + own + ". Use a drop list that was made for this model.");
        }
    }

    private static String shown(String line) {
        String start = line.length() > MOST_SHOWN ? line.substring(0, MOST_SHOWN) + "..." : line;
        return start.replaceAll("\\p{C}", "?");
    }
}
