package dev.pleat.runtime.internal.regex;

/** Classes of characters, as the tokenizers library defines them and not as {@link Character} does. */
public final class Unicode {
    public static final char REPLACEMENT = 0xFFFD;

    /** The general categories, in the order of the values of {@link Character#getType}, which skip 17. */
    private static final String[] CATEGORIES =
            "Cn Lu Ll Lt Lm Lo Mn Me Mc Nd Nl No Zs Zl Zp Cc Cf -- Co Cs Pd Ps Pe Pc Po Sm Sc Sk So Pi Pf"
                    .split(" ", -1);

    private static final int SEPARATORS = categories("Z");
    private static final int WORD_CATEGORIES = categories("M") | categories("Nd") | categories("Pc");

    private Unicode() {}

    /** A bit for each general category that a name such as L or Lu covers; none if there is no such name. */
    public static int categories(String name) {
        int mask = 0;
        for (int type = 0; type < CATEGORIES.length; type++) {
            if (!name.isEmpty() && !name.startsWith("-") && CATEGORIES[type].startsWith(name)) {
                mask |= 1 << type;
            }
        }
        return mask;
    }

    public static boolean isIn(int categories, int codePoint) {
        return ((categories >> Character.getType(codePoint)) & 1) != 0;
    }

    /** Unicode's White_Space property. */
    public static boolean isWhiteSpace(int codePoint) {
        return (codePoint >= '\t' && codePoint <= '\r') || codePoint == 0x85 || isIn(SEPARATORS, codePoint);
    }

    public static boolean isWordCharacter(int codePoint) {
        boolean isJoiner = codePoint == 0x200C || codePoint == 0x200D;
        return isJoiner || Character.isAlphabetic(codePoint) || isIn(WORD_CATEGORIES, codePoint);
    }

    public static String replaceLoneSurrogates(String text) {
        char[] repaired = null;
        for (int i = 0; i < text.length(); i++) {
            if (!Character.isSurrogate(text.charAt(i))) {
                continue;
            }
            if (Character.isSupplementaryCodePoint(text.codePointAt(i))) {
                i++;
            } else {
                repaired = repaired == null ? text.toCharArray() : repaired;
                repaired[i] = REPLACEMENT;
            }
        }
        return repaired == null ? text : new String(repaired);
    }
}
