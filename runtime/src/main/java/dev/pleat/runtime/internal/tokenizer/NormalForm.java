package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;
import java.text.Normalizer.Form;
import java.util.Map;
import java.util.TreeMap;

/** Unicode normalization, in near-linear time. */
enum NormalForm implements Normalizer {
    NFC(Form.NFC, Form.NFD),
    NFD(Form.NFD, Form.NFD),
    NFKC(Form.NFKC, Form.NFKD),
    NFKD(Form.NFKD, Form.NFKD);

    /** The platform sorts a run of combining marks in quadratic time, so longer runs are sorted beforehand. */
    private static final Regex LONG_RUN_OF_MARKS = Regex.parse("[\\p{M}\\uFF9E\\uFF9F]{32,}");

    /** The only mark of the highest combining class. */
    private static final int IOTA_SUBSCRIPT = 0x345;

    private final Form form;
    private final Form decomposition;

    NormalForm(Form form, Form decomposition) {
        this.form = form;
        this.decomposition = decomposition;
    }

    @Override
    public String apply(String text) {
        return java.text.Normalizer.normalize(LONG_RUN_OF_MARKS.replaceAll(text, this::sortMarks), form);
    }

    /** Decomposes the marks and puts them in canonical order, with one bucket for each combining class. */
    private String sortMarks(String marks) {
        StringBuilder decomposed = new StringBuilder();
        marks.codePoints().forEach(mark -> decomposed.append(decompose(mark)));
        StringBuilder sorted = new StringBuilder();
        Map<Integer, StringBuilder> classes = new TreeMap<>(this::compareClasses);
        for (int mark : decomposed.codePoints().toArray()) {
            if (mark == IOTA_SUBSCRIPT || areSwapped(IOTA_SUBSCRIPT, mark)) {
                classes.computeIfAbsent(mark, first -> new StringBuilder()).appendCodePoint(mark);
            } else { // Class zero: nothing moves past it.
                classes.values().forEach(sorted::append);
                classes.clear();
                sorted.appendCodePoint(mark);
            }
        }
        classes.values().forEach(sorted::append);
        return sorted.toString();
    }

    /** Java does not tell a mark's combining class, but shows their order by which pairs it swaps. */
    private int compareClasses(int first, int second) {
        if (first == second) {
            return 0;
        }
        return Boolean.compare(areSwapped(first, second), areSwapped(second, first));
    }

    private boolean areSwapped(int left, int right) {
        return decompose(left, right).codePointAt(0) != left;
    }

    private String decompose(int... codePoints) {
        return java.text.Normalizer.normalize(new String(codePoints, 0, codePoints.length), decomposition);
    }
}
