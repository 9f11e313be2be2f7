package dev.pleat.bench.internal.timing;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the kernel says that this process holds. */
final class ResidentMemory {
    private ResidentMemory() {}

    /** The most that it has ever held, mapped files included. Only Linux and Android report it. */
    static @Nullable Long peakBytes() {
        try {
            return peakBytes(Files.readAllLines(Paths.get("/proc/self/status"), StandardCharsets.ISO_8859_1));
        } catch (IOException notLinux) {
            return null;
        }
    }

    static @Nullable Long peakBytes(List<String> status) {
        return status.stream()
                .filter(line -> line.startsWith("VmHWM:"))
                .map(line -> 1024 * Long.parseLong(line.replaceAll("[^0-9]", "")))
                .findFirst()
                .orElse(null);
    }
}
