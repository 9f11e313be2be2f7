package dev.pleat.runtime.internal.schema;

import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;

/** The usual spellings of each {@code format}. Every one is valid, though not all that is valid is among them. */
final class StringFormats {
    private static final String LEAP_YEAR = "([1-9]\\d(0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00)";
    private static final String DATE = "([1-9]\\d{3}-((0[1-9]|1[0-2])-(0[1-9]|1\\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)"
            + "|(0[13578]|1[02])-31)|" + LEAP_YEAR + "-02-29)";
    private static final String TIME =
            "([01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(\\.\\d{1,6})?(Z|(\\+(0\\d|1[0-4])|-(0[1-9]|1[0-2])):[0-5]\\d)";
    private static final String DURATION = "P((nY(nM(nD)?)?|nM(nD)?|nD)(t)?|t|nW)"
            .replace("t", "T(nH(nM(nS)?)?|nM(nS)?|nS)")
            .replace("n", "\\d{1,4}");
    private static final String LABEL = "[A-Za-z0-9](-?[A-Za-z0-9]){0,23}";
    private static final String DOMAIN = "(" + LABEL + "\\.){1,4}[a-z]{2,12}";
    private static final String OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
    private static final String IPV6 = "(h(:h){7}|(h(:h){0,3})?::(h(:h){0,2})?)".replace("h", "[0-9a-f]{1,4}");
    private static final String PATH = "([\\w.~!$&'()*+,;=:@/-]|%[0-9A-F]{2})*";
    private static final String URL = "[a-z]{2,10}://(localhost|" + DOMAIN + ")(:[1-9]\\d{0,3})?(/" + PATH + ")?(\\?"
            + PATH + ")?(#" + PATH + ")?";

    private static final Map<String, String> PATTERNS = Map.ofEntries(
            Map.entry("date", DATE),
            Map.entry("time", TIME),
            Map.entry("date-time", DATE + "T" + TIME),
            Map.entry("duration", DURATION),
            Map.entry("email", "\\w([.+-]?\\w){0,23}@" + DOMAIN),
            Map.entry("hostname", "(" + DOMAIN + "|[a-z](-?[a-z0-9]){0,23})"),
            Map.entry("ipv4", OCTET + "(\\." + OCTET + "){3}"),
            Map.entry("ipv6", IPV6),
            Map.entry("uri", URL),
            Map.entry("uri-reference", "(" + URL + "|/(\\w" + PATH + ")?)"),
            Map.entry("uuid", "h{8}-h{4}-h{4}-h{4}-h{12}".replace("h", "[0-9a-f]")),
            Map.entry("uuid4", "h{8}-h{4}-4h{3}-[89ab]h{3}-h{12}".replace("h", "[0-9a-f]")));

    /** Formats that any string has. */
    private static final Set<String> FREE = Set.of("password", "binary", "path", "int32", "int64", "float", "double");

    private static final Map<String, Dfa> COMPILED = new ConcurrentHashMap<>();

    private StringFormats() {}

    static Dfa of(String format) {
        String pattern = PATTERNS.get(format);
        if (pattern != null) {
            return COMPILED.computeIfAbsent(format, name -> PatternParser.compile("^" + pattern + "$"));
        } else if (FREE.contains(format)) {
            return Dfa.ANY;
        }
        throw new Unsupported(format + " is not among " + String.join(", ", new TreeSet<>(PATTERNS.keySet())));
    }
}
