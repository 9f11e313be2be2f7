package dev.pleat.loader.internal.text;

import com.google.gson.stream.JsonWriter;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.Impostor;
import dev.pleat.loader.internal.protobuf.Wire;
import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;

/** A SentencePiece tokenizer.model: the fields of its protocol buffer (sentencepiece_model.proto) that decide ids. */
final class SentencePieceModel {
    private static final int LARGEST_FILE = 32_000_000;
    private static final int MOST_PIECES = 600_000;

    // Types of piece.
    private static final int NORMAL = 1;
    private static final int UNKNOWN = 2;
    private static final int CONTROL = 3;
    private static final int USER_DEFINED = 4;

    private static final List<String> ALGORITHMS = List.of("unknown", "Unigram", "BPE", "word", "character");

    private record Piece(String text, float score, int type) {
        boolean merges() {
            return type == NORMAL || type == USER_DEFINED;
        }
    }

    /** The first {@code split} characters of a piece joined to the rest. */
    private record Merge(Piece result, int split) {}

    private final Path file;
    private final List<Piece> pieces = new ArrayList<>();
    private final Map<String, Integer> ids = new LinkedHashMap<>();

    // Each starts at the value that an absent field stands for.
    private String algorithm = "Unigram";
    private boolean spaceIsSuffix = false;
    private boolean hasCharacterMap = false;
    private boolean addsPrefix = true;
    private boolean removesSpaces = true;
    private boolean marksSpaces = true;
    private boolean hasNormalizer = false;

    private SentencePieceModel(Path file) {
        this.file = file;
    }

    static SentencePieceModel read(Path file) throws IOException {
        SentencePieceModel model = new SentencePieceModel(file);
        Impostor.refuse(file);
        if (Files.size(file) > LARGEST_FILE) {
            throw model.damaged("it is larger than " + LARGEST_FILE + " bytes");
        }
        try {
            model.readModel(new Wire(ByteBuffer.wrap(Files.readAllBytes(file))));
        } catch (BufferUnderflowException | IllegalArgumentException e) {
            throw model.damaged("it is cut short or in another format, such as tiktoken's");
        }
        model.check();
        return model;
    }

    Map<String, Integer> ids() {
        return ids;
    }

    /** Whether a space is put before the text. */
    boolean addsPrefix() {
        return addsPrefix;
    }

    String unknown() {
        return pieces.stream()
                .filter(piece -> piece.type() == UNKNOWN)
                .findFirst()
                .orElseThrow(() -> damaged("it has no unknown piece"))
                .text();
    }

    /** Gives a piece the text that a fine-tuned model chose for it, unless that is another piece's. */
    void rename(int id, String text) {
        if (id >= 0 && id < pieces.size() && !ids.containsKey(text)) {
            Piece old = pieces.get(id);
            pieces.set(id, new Piece(text, old.score(), old.type()));
            ids.remove(old.text());
            ids.put(text, id);
        }
    }

    /** Passes on each piece that is found by its spelling, and whether it is a control symbol. */
    void forEachSymbol(BiConsumer<String, Boolean> action) {
        for (Piece piece : pieces) {
            if (piece.type() == CONTROL || piece.type() == USER_DEFINED) {
                action.accept(piece.text(), piece.type() == CONTROL);
            }
        }
    }

    /**
     * Writes every way to make a piece of two others, best score first. Of equals, the longer left part goes first, so
     * that a run of spaces grows from its start as it does in SentencePiece.
     */
    void writeMerges(JsonWriter json) throws IOException {
        List<Merge> merges = new ArrayList<>();
        for (Piece piece : pieces) {
            String text = piece.text();
            for (int split = 1; piece.merges() && split < text.length(); split++) {
                if (merges(text.substring(0, split)) && merges(text.substring(split))) {
                    merges.add(new Merge(piece, split));
                }
            }
        }
        merges.sort(Comparator.comparingDouble((Merge merge) -> merge.result().score() + 0.0) // -0.0 ties with 0.0.
                .thenComparingInt(Merge::split)
                .thenComparingInt(merge -> merge.result().text().length())
                .reversed());
        json.beginArray();
        for (Merge merge : merges) {
            String text = merge.result().text();
            json.beginArray()
                    .value(text.substring(0, merge.split()))
                    .value(text.substring(merge.split()))
                    .endArray();
        }
        json.endArray();
    }

    private boolean merges(String text) {
        Integer id = ids.get(text);
        return id != null && pieces.get(id).merges();
    }

    private void readModel(Wire fields) {
        while (fields.next()) {
            switch (fields.number()) {
                case 1 -> readPiece(fields.message());
                case 2 -> readTrainer(fields.message());
                case 3 -> readNormalizer(fields.message());
                default -> {}
            }
        }
    }

    private void readPiece(Wire fields) {
        if (pieces.size() == MOST_PIECES) {
            throw damaged("it has more than " + MOST_PIECES + " pieces");
        }
        String text = "";
        float score = 0;
        int type = NORMAL;
        while (fields.next()) {
            switch (fields.number()) {
                case 1 -> text = fields.text();
                case 2 -> score = fields.real();
                case 3 -> type = (int) fields.value();
                default -> {}
            }
        }
        if (text.isEmpty() || ids.put(text, pieces.size()) != null) {
            throw damaged("piece " + pieces.size() + " is empty or repeats another");
        }
        pieces.add(new Piece(text, score, type));
    }

    private void readTrainer(Wire fields) {
        while (fields.next()) {
            switch (fields.number()) {
                case 3 ->
                    algorithm = ALGORITHMS.get(
                            fields.value() >= 0 && fields.value() < ALGORITHMS.size() ? (int) fields.value() : 0);
                case 24 -> spaceIsSuffix = fields.value() != 0;
                default -> {}
            }
        }
    }

    private void readNormalizer(Wire fields) {
        hasNormalizer = true;
        while (fields.next()) {
            switch (fields.number()) {
                case 2 -> hasCharacterMap = fields.value() != 0;
                case 3 -> addsPrefix = fields.value() != 0;
                case 4 -> removesSpaces = fields.value() != 0;
                case 5 -> marksSpaces = fields.value() != 0;
                default -> {}
            }
        }
    }

    private void check() {
        if (!hasNormalizer) { // It is written last, so it shows a file cut short between two fields.
            throw damaged("it is cut short");
        }
        refuseIf(!algorithm.equals("BPE"), "the tokenizer model \"" + algorithm + '"');
        refuseIf(hasCharacterMap, "the normalizer \"precompiled_charsmap\"");
        refuseIf(removesSpaces, "the option \"remove_extra_whitespaces\"");
        refuseIf(spaceIsSuffix, "the option \"treat_whitespace_as_suffix\"");
        refuseIf(!marksSpaces, "the value \"false\" for the option \"escape_whitespaces\"");
    }

    private void refuseIf(boolean used, String feature) {
        if (used) {
            throw new PleatException(
                    file + " uses " + feature + ", which Pleat does not support. Use a model with another tokenizer.");
        }
    }

    private PleatException damaged(String fault) {
        return new PleatException(
                file + " is not a SentencePiece model: " + fault + ". Download it again, or add a tokenizer.json.");
    }
}
