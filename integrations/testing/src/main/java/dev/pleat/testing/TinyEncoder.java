package dev.pleat.testing;

import com.google.gson.Gson;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** One of the loader's random encoders, with what sentence-transformers makes of some texts. */
public record TinyEncoder(Path folder, Reference reference) {
    private static final Path FOLDER =
            Path.of("../../loader/src/test/resources/encoders").toAbsolutePath().normalize();

    /** An embedder's has embeddings, and a reranker's a query and scores. */
    public record Reference(List<String> texts, float[][] embeddings, String query, double[] scores) {}

    public static TinyEncoder embedder() {
        return named("bert");
    }

    public static TinyEncoder reranker() {
        return named("reranker");
    }

    /** How far a value may be from the reference's, since keys and values are rounded to 16 bits. */
    public float tolerance() {
        float largest = 0;
        for (float value : reference.embeddings()[0]) {
            largest = Math.max(largest, Math.abs(value));
        }
        return 2e-3f * largest;
    }

    private static TinyEncoder named(String name) {
        try {
            var all = JsonParser.parseString(Files.readString(FOLDER.resolve("expected.json")));
            return new TinyEncoder(
                    FOLDER.resolve(name),
                    new Gson().fromJson(all.getAsJsonObject().get(name), Reference.class));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
