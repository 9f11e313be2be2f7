package dev.pleat.runtime.internal.schema;

import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import dev.pleat.runtime.internal.schema.StringForm.Position;
import org.jspecify.annotations.Nullable;

/**
 * Spells a string's characters as JSON does, in UTF-8 or as escapes. A character is begun only if some way of finishing it
 * is allowed, and a surrogate comes only in a pair.
 */
record StringRule(Position position) implements Rule {
    private static final Rule QUOTE = Rules.text("\"");
    private static final Rule SECOND_ESCAPE = Rules.text("\\u");
    private static final int ASTRAL = 0x10000;

    /** The least code point that needs each number of continuation bytes. */
    private static final int[] SHORTEST = {0, 0x80, 0x800, ASTRAL};

    static Rule opening(Position position) {
        return Rules.then(QUOTE, new StringRule(position));
    }

    @Override
    public @Nullable Rule next(int symbol) {
        if (symbol == '"') {
            return position.canClose() ? Rules.END : null;
        } else if (symbol == '\\') {
            return position.allowsAny(0, Character.MAX_CODE_POINT) ? new Escape(position) : null;
        } else if (symbol < 0x80) {
            return symbol < ' ' ? null : after(position, symbol);
        } else if (symbol < 0xC0 || symbol >= 0xF8) {
            return null;
        }
        int left = symbol < 0xE0 ? 1 : symbol < 0xF0 ? 2 : 3;
        return Bytes.of(position, symbol & (0x3F >> left), left, SHORTEST[left]);
    }

    @Override
    public int room() {
        return position.room();
    }

    private static @Nullable Rule after(Position position, int codePoint) {
        Position next = position.next(codePoint);
        return next == null ? null : new StringRule(next);
    }

    /** Within a character's UTF-8, with its high bits known and {@code left} bytes to come. */
    private record Bytes(Position position, int bits, int left, int least) implements Rule {
        static @Nullable Rule of(Position position, int bits, int left, int least) {
            int low = bits << (6 * left);
            if (!position.allowsAny(Math.max(low, least), low + (1 << (6 * left)) - 1)) {
                return null;
            }
            return left == 0 ? after(position, bits) : new Bytes(position, bits, left, least);
        }

        @Override
        public @Nullable Rule next(int symbol) {
            return symbol >> 6 == 2 ? of(position, (bits << 6) | (symbol & 0x3F), left - 1, least) : null;
        }
    }

    private record Escape(Position position) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            int known = "\"\\/bfnrt".indexOf(symbol);
            if (known >= 0) {
                return after(position, "\"\\/\b\f\n\r\t".charAt(known));
            }
            return symbol == 'u' ? new Digits(position, 0, 0, 4) : null;
        }
    }

    /** Within the four digits of a UTF-16 unit, which follows the surrogate {@code high} unless that is 0. */
    private record Digits(Position position, int high, int bits, int left) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            int digit = symbol < 0x80 ? Character.digit(symbol, 16) : -1;
            int known = (bits << 4) | digit;
            int first = known << (4 * (left - 1));
            if (digit < 0 || !allowsAny(first, first + (1 << (4 * (left - 1))) - 1)) {
                return null;
            } else if (left > 1) {
                return new Digits(position, high, known, left - 1);
            } else if (Character.isHighSurrogate((char) known)) {
                return Rules.then(SECOND_ESCAPE, new Digits(position, known, 0, 4));
            }
            return after(position, high == 0 ? known : pair(high, known));
        }

        private boolean allowsAny(int first, int last) {
            if (high != 0) {
                return position.allowsAny(pair(high, Math.max(first, 0xDC00)), pair(high, Math.min(last, 0xDFFF)));
            }
            return position.allowsAny(first, last)
                    || position.allowsAny(pair(Math.max(first, 0xD800), 0xDC00), pair(Math.min(last, 0xDBFF), 0xDFFF));
        }

        private static int pair(int high, int low) {
            return ASTRAL + ((high - 0xD800) << 10) + (low - 0xDC00);
        }
    }
}
