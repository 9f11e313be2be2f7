package dev.pleat.fuzz;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/** Edits that know little or nothing of a format. */
final class ByteEdits {
    private static final Pattern WORD = Pattern.compile("[A-Za-z_]+|[0-9]+|'[^']{0,20}'|[^A-Za-z0-9_ ]");
    private static final Pattern NUMBER = Pattern.compile("[0-9]+");
    private static final Pattern GGUF_NAME = Pattern.compile("[a-z][a-z0-9_]{1,40}\\.[a-z0-9_.]+");

    private ByteEdits() {}

    /** Overwrites, inserts, deletes, repeats or cuts short. */
    static byte[] any(byte[] file, Choices choices) {
        int at = choices.below(file.length + 1);
        int end = Math.min(file.length, at + 1 + choices.below(16));
        return switch (choices.below(6)) {
            case 0 -> splice(file, at, at, choices.literal());
            case 1 -> splice(file, at, end, new byte[0]);
            case 2 -> Arrays.copyOf(file, at);
            case 3 -> splice(file, at, at, repeated(Arrays.copyOfRange(file, at, end), 1 << choices.below(12)));
            default -> overwrite(file, at, choices.literal());
        };
    }

    /** Changes a number or a word of a text, or puts in a piece of another text. */
    static byte[] text(byte[] file, byte[] donor, Choices choices) {
        int kind = choices.below(6);
        List<MatchResult> words = find(kind == 0 ? NUMBER : WORD, file);
        List<MatchResult> others = find(WORD, donor);
        if (kind == 1 || words.isEmpty() || others.isEmpty()) {
            return any(file, choices);
        }
        MatchResult word = choices.among(words);
        if (kind == 0) {
            String number = Long.toString(choices.insteadOf(word.group().length()));
            return splice(file, word.start(), word.end(), number.getBytes(ISO_8859_1));
        }
        int first = choices.below(others.size());
        int last = kind < 4 ? first : Math.min(others.size() - 1, first + choices.below(12));
        byte[] piece = Arrays.copyOfRange(
                donor, others.get(first).start(), others.get(last).end());
        return splice(file, word.start(), kind == 5 ? word.start() : word.end(), piece);
    }

    /** A GGUF file's types, counts, values and shapes are the words that follow a dotted name. */
    static byte[] gguf(byte[] file, Choices choices) {
        List<MatchResult> names = find(GGUF_NAME, file);
        if (names.isEmpty() || choices.below(8) == 0) {
            return any(file, choices);
        }
        int at = choices.among(names).end() + Integer.BYTES * choices.among(List.of(1, 1, 1, 0, 2, 3, 4, 5, 6));
        if (at > file.length - Long.BYTES) {
            return file;
        }
        ByteBuffer edited = ByteBuffer.wrap(file.clone()).order(LITTLE_ENDIAN);
        long value = choices.insteadOf(edited.getInt(at));
        return (choices.below(4) == 0 ? edited.putLong(at, value) : edited.putInt(at, (int) value)).array();
    }

    static byte[] overwrite(byte[] file, int at, byte[] piece) {
        byte[] edited = file.clone();
        System.arraycopy(piece, 0, edited, at, Math.min(piece.length, file.length - at));
        return edited;
    }

    private static byte[] repeated(byte[] piece, int times) {
        return new String(piece, ISO_8859_1).repeat(times).getBytes(ISO_8859_1);
    }

    private static List<MatchResult> find(Pattern pattern, byte[] file) {
        String start = new String(file, 0, Math.min(file.length, 8192), ISO_8859_1);
        return pattern.matcher(start).results().toList();
    }

    private static byte[] splice(byte[] file, int from, int to, byte[] piece) {
        return ByteBuffer.allocate(file.length - (to - from) + piece.length)
                .put(file, 0, from)
                .put(piece)
                .put(file, to, file.length - to)
                .array();
    }
}
