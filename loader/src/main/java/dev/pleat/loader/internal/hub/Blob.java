package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;

/** A file's contents as the hub names them: by SHA-256 if Git LFS holds the file, else by Git's SHA-1. */
record Blob(String etag, long size) {
    /** A digest that is ready for the first byte of the contents. */
    MessageDigest newDigest() {
        try {
            if (etag.length() == 64) {
                return MessageDigest.getInstance("SHA-256");
            }
            MessageDigest digest = MessageDigest.getInstance("SHA-1");
            digest.update(("blob " + size + "\0").getBytes(US_ASCII));
            return digest;
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-1 and SHA-256", e);
        }
    }

    /** A digest that has read the file, which may be only the start of the contents. */
    MessageDigest digestOf(Path file) throws IOException {
        MessageDigest digest = newDigest();
        byte[] buffer = new byte[1 << 16];
        try (InputStream in = Files.newInputStream(file)) {
            for (int count = in.read(buffer); count >= 0; count = in.read(buffer)) {
                digest.update(buffer, 0, count);
            }
        }
        return digest;
    }

    boolean matches(MessageDigest digest) {
        StringBuilder hex = new StringBuilder();
        for (byte value : digest.digest()) {
            hex.append(Character.forDigit((value >> 4) & 15, 16)).append(Character.forDigit(value & 15, 16));
        }
        return etag.contentEquals(hex);
    }

    boolean isIn(Path file) throws IOException {
        return Files.isRegularFile(file) && Files.size(file) == size && matches(digestOf(file));
    }
}
