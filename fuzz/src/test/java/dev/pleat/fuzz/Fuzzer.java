package dev.pleat.fuzz;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** Jazzer's way in. fuzz/run gives it a target's name and the folder of that target's corpus. */
public final class Fuzzer {
    private static final int FIRST_SCRIPTS = 300;

    /** Where Oclgrind writes each access outside a buffer, which a driver would let pass. */
    private static final String SIMULATOR_LOG = System.getenv("OCLGRIND_LOG");

    private static Target target;

    private Fuzzer() {}

    /** Starts the corpus with scripts that reach every seed, which libFuzzer would be slow to grow from nothing. */
    public static void fuzzerInitialize(String[] arguments) throws IOException {
        target = Target.valueOf(arguments[0].toUpperCase(Locale.ROOT));
        target.seeds();
        for (int number = 1; number <= FIRST_SCRIPTS; number++) {
            Files.write(Path.of(arguments[1], "first-" + number), Target.script(-number));
        }
    }

    public static void fuzzerTestOneInput(byte[] script) throws IOException {
        target.run(script);
        if (SIMULATOR_LOG != null && new File(SIMULATOR_LOG).length() > 0) {
            throw new AssertionError("A GPU kernel strayed: " + Files.readString(Path.of(SIMULATOR_LOG)));
        }
    }
}
