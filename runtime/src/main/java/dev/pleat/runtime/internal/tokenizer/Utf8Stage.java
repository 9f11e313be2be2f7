package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Unicode;

/** A decoder stage that assembles UTF-8, passing on each character with its last byte and U+FFFD for bad bytes. */
abstract class Utf8Stage extends Decoder.Stage {
    private final Decoder.Stage next;
    private final boolean markEveryBadByte;
    private final StringBuilder ready = new StringBuilder();

    private int codePoint;
    private int bytesHeld;
    private int bytesMissing;

    /** The range of the next byte, which rules out overlong forms, surrogates and values past U+10FFFF. */
    private int lowest;

    private int highest;

    /** A character that breaks off gives one U+FFFD, or with {@code markEveryBadByte} one for each of its bytes. */
    Utf8Stage(Decoder.Stage next, boolean markEveryBadByte) {
        super(next);
        this.next = next;
        this.markEveryBadByte = markEveryBadByte;
    }

    final void acceptBytes(byte... bytes) {
        for (byte signed : bytes) {
            int value = signed & 0xFF;
            if (value >= 0x80 && wantsBytes()) {
                ready.append(ByteSink.escape(value));
            } else if (bytesHeld > 0 && value >= lowest && value <= highest) {
                continueCharacter(value);
            } else {
                markHeldBytes();
                startCharacter(value);
            }
        }
        passOn();
    }

    final void abandonCharacter() {
        markHeldBytes();
        passOn();
    }

    @Override
    final void finish() {
        abandonCharacter();
        super.finish();
    }

    private void startCharacter(int value) {
        if (value < 0x80) {
            ready.append((char) value);
        } else if (value < 0xC2 || value > 0xF4) {
            ready.append(Unicode.REPLACEMENT);
        } else {
            bytesHeld = 1;
            bytesMissing = value < 0xE0 ? 1 : value < 0xF0 ? 2 : 3;
            codePoint = value & (0x3F >> bytesMissing);
            lowest = value == 0xE0 ? 0xA0 : value == 0xF0 ? 0x90 : 0x80;
            highest = value == 0xED ? 0x9F : value == 0xF4 ? 0x8F : 0xBF;
        }
    }

    private void continueCharacter(int value) {
        codePoint = (codePoint << 6) | (value & 0x3F);
        lowest = 0x80;
        highest = 0xBF;
        bytesHeld++;
        if (--bytesMissing == 0) {
            ready.appendCodePoint(codePoint);
            bytesHeld = 0;
        }
    }

    private void markHeldBytes() {
        for (int marks = markEveryBadByte ? bytesHeld : Math.min(bytesHeld, 1); marks > 0; marks--) {
            ready.append(Unicode.REPLACEMENT);
        }
        bytesHeld = 0;
    }

    private void passOn() {
        if (ready.length() > 0) {
            next.accept(ready.toString());
            ready.setLength(0);
        }
    }
}
