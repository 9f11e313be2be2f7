package dev.pleat.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test a folder with the usual {@link AlphabetModel} in it. */
abstract class CommandFixture {
    @TempDir
    Path folder;

    String model;

    @BeforeEach
    void writeModel() throws IOException {
        model = AlphabetModel.USUAL.write(folder.resolve("a model"));
    }

    String file(String name, String text) throws IOException {
        return Files.writeString(folder.resolve(name), text).toString();
    }

    String path(String name) {
        return folder.resolve(name).toString();
    }
}
