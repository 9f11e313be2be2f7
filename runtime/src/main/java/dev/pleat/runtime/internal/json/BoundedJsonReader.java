package dev.pleat.runtime.internal.json;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import com.google.gson.JsonSyntaxException;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.io.Reader;
import java.io.StringReader;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads JSON from outside, and refuses it before what has been read could fill a small heap. Two bytes of text can make
 * a hundred of objects, so a file's size is no such bound. Gson itself bounds the nesting.
 */
public final class BoundedJsonReader extends JsonReader {
    private static final int MOST_VALUES = 600_000;
    private static final int MOST_CHARACTERS = 24_000_000;
    private static final int LONGEST_VALUE = 1 << 24;

    private static final Pattern PLACE = Pattern.compile(" at line [0-9]+ column [0-9]+");

    private final Meter source;
    private boolean counting;
    private int values;
    private long characters;

    private BoundedJsonReader(Meter source, boolean counting) {
        super(source);
        this.source = source;
        this.counting = counting;
    }

    /** For a document of which every value may be kept. Messages call it by this name. */
    public static BoundedJsonReader whole(String name, Reader source) {
        return new BoundedJsonReader(new Meter(name, source), true);
    }

    /** For a document whose long lists the caller packs and counts. Only the values of its trees are counted here. */
    public static BoundedJsonReader streamed(String name, Reader source) {
        return new BoundedJsonReader(new Meter(name, source), false);
    }

    /** A whole document, read leniently, since Python writes NaN and Infinity. */
    public static JsonElement parse(String name, String text) {
        BoundedJsonReader json = whole(name, new StringReader(text));
        JsonElement tree = json.tree();
        try {
            if (json.peek() != JsonToken.END_DOCUMENT) {
                throw new JsonSyntaxException("Text follows the document");
            }
        } catch (IOException e) {
            throw new JsonSyntaxException(e);
        }
        return tree;
    }

    /** Where Gson met a fault, as " at line 3 column 7", or nothing if it does not say. */
    public static String placeOf(Exception fault) {
        Matcher place = PLACE.matcher(String.valueOf(fault.getMessage()));
        return place.find() ? place.group() : "";
    }

    /** The next value, for a caller that keeps it. */
    public JsonElement tree() {
        boolean before = counting;
        counting = true;
        try {
            return JsonParser.parseReader(this);
        } finally {
            counting = before;
        }
    }

    /** The next value, for a caller that lets go of it before reading on. */
    public JsonElement passingTree() {
        int before = values;
        JsonElement tree = tree();
        values = before;
        return tree;
    }

    /** Every loop over a list or an object asks this once for each entry. */
    @Override
    public boolean hasNext() throws IOException {
        source.run = 0;
        boolean more = super.hasNext();
        if (more && counting && ++values > MOST_VALUES) {
            throw source.tooLarge(MOST_VALUES, "values");
        }
        return more;
    }

    @Override
    public String nextName() throws IOException {
        return counted(super.nextName());
    }

    @Override
    public String nextString() throws IOException {
        return counted(super.nextString());
    }

    private String counted(String text) {
        characters += text.length();
        if (characters > MOST_CHARACTERS) {
            throw source.tooLarge(MOST_CHARACTERS, "characters in its strings");
        }
        return text;
    }

    /** Stops one endless string, which Gson would gather before anyone could measure it. */
    private static final class Meter extends Reader {
        private final String name;
        private final Reader source;
        private int run;

        Meter(String name, Reader source) {
            this.name = name;
            this.source = source;
        }

        @Override
        public int read(char[] buffer, int offset, int length) throws IOException {
            if (run > LONGEST_VALUE) {
                throw tooLarge(LONGEST_VALUE, "characters in one value");
            }
            int count = source.read(buffer, offset, length);
            run += count;
            return count;
        }

        PleatException tooLarge(int limit, String things) {
            return new PleatException(String.format(
                    Locale.ROOT,
                    "%s has more than %,d %s, which is the most that Pleat reads. Use a smaller one.",
                    name,
                    limit,
                    things));
        }

        @Override
        public void close() throws IOException {
            source.close();
        }
    }
}
