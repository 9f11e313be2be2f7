package dev.pleat.loader.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.internal.speculation.DraftSource;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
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
        String[] lines = text(file).split("\r\n|[\r\n]", -1);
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

    /** Reads a stream, so that a pipe will do. */
    private static String text(Path file) {
        byte[] bytes = new byte[MAX_BYTES];
        int length = 0;
        try (InputStream in = Files.newInputStream(file)) {
            for (int count = 0; count >= 0; count = in.read(bytes, length, bytes.length - length)) {
                length += count;
                if (length == bytes.length) {
                    throw new PleatException(file + " is far too large for a drop list. Check the path.");
                }
            }
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
        // Every word is ASCII, so a zero byte or a byte order mark at the start gives UTF-16 away.
        if (bytes[0] == 0 || bytes[0] == (byte) 0xFE) {
            return new String(bytes, 0, length, StandardCharsets.UTF_16BE);
        }
        boolean wide = length > 1 && (bytes[1] == 0 || bytes[0] == (byte) 0xFF);
        return new String(bytes, 0, length, wide ? StandardCharsets.UTF_16LE : UTF_8);
    }

    private static String shown(String line) {
        String start = line.length() > MOST_SHOWN ? line.substring(0, MOST_SHOWN) + "..." : line;
        return start.replaceAll("\\p{C}", "?");
    }
}
