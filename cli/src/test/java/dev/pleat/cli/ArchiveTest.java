package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The real archive's launcher, packed with empty libraries and run on a java that prints its arguments. */
@EnabledOnOs(value = OS.LINUX, disabledReason = "The archive has the C kernels only for Linux")
class ArchiveTest {
    @TempDir
    Path folder;

    private Path home;

    @BeforeEach
    void packAndUnpack() throws Exception {
        folder = folder.toRealPath();
        for (String file : List.of("pleat.jar", "linux-x86_64/libpleat.so", "linux-aarch64/libpleat.so")) {
            write("built/" + file, "");
        }
        String pack = Path.of("../distribution/pack").toRealPath().toString();
        Outcome.of(inFolder(pack, "built", "my pleat.tar.gz")).text();
        Outcome.of(inFolder("tar", "-xzf", "my pleat.tar.gz")).text();
        home = folder.resolve("my pleat");

        // It has no javac.
        write("a runtime/release", "JAVA_VERSION=\"25.0.3\"\n");
        write("a runtime/bin/java", """
                #!/bin/sh
                for argument; do
                    case $argument in -XX:SharedArchiveFile=classes) echo classes >"${argument#*=}" ;; esac
                    printf '%s\\n' "$argument"
                done
                """);
        Files.createSymbolicLink(
                Files.createDirectory(folder.resolve("links")).resolve("first"), Path.of("../my pleat/bin/pleat"));
        Files.createSymbolicLink(folder.resolve("pleat"), folder.resolve("links/first"));
    }

    @Test
    void runsThroughLinksAndHandsOnArgumentsWhole() throws Exception {
        assertThat(Outcome.of(launcher("eval", "two words", "*", "")).text())
                .startsWith("--add-modules\njdk.incubator.vector\n")
                .endsWith("-jar\n" + home + "/lib/pleat.jar\neval\ntwo words\n*\n\n");
    }

    @Test
    void namesThisMachinesKernelsUnlessTheUserNamesOthers() throws Exception {
        String machine = System.getProperty("os.arch").replace("amd64", "x86_64");
        assertThat(Outcome.of(launcher("eval")).text())
                .contains("-Dpleat.native.library=" + home + "/lib/linux-" + machine + "/libpleat.so\n");
        ProcessBuilder own = launcher("eval");
        own.environment().put("JAVA_TOOL_OPTIONS", "-Dpleat.native.library=mine.so");
        assertThat(Outcome.of(own).text()).doesNotContain("libpleat.so");
    }

    @Test
    void cachesClassesInTheUsersHomeOrGoesWithout() throws Exception {
        assertThat(Outcome.of(launcher("run")).output())
                .contains("-XX:SharedArchiveFile=" + folder + "/.cache/pleat/classes/");
        assertThat(Outcome.of(launcher("run")).errors()).isEmpty();
        ProcessBuilder homeless = launcher("run");
        homeless.environment().remove("HOME");
        assertThat(Outcome.of(homeless).text()).endsWith("run\n").doesNotContain("SharedArchiveFile");
    }

    @Test
    void aCopyOfTheLauncherSaysToLinkInstead() throws Exception {
        Files.delete(folder.resolve("links/first"));
        write("links/first", Files.readString(home.resolve("bin/pleat")));
        Outcome outcome = Outcome.of(launcher("run"));
        assertThat(outcome.status()).isEqualTo(1);
        assertThat(outcome.errors()).hasLineCount(1).contains("link to it");
    }

    @Test
    void theWindowsScriptHasWindowsLineEnds() throws IOException {
        assertThat(Files.readString(home.resolve("bin/pleat.cmd")))
                .endsWith("\r\n")
                .doesNotContainPattern("(?<!\r)\n");
    }

    private ProcessBuilder launcher(String... arguments) {
        ProcessBuilder command = inFolder(folder.resolve("pleat").toString());
        command.command().addAll(List.of(arguments));
        Map<String, String> environment = command.environment();
        environment.keySet().retainAll(List.of("PATH"));
        environment.put("JAVA_HOME", folder.resolve("a runtime").toString());
        environment.put("HOME", folder.toString());
        return command;
    }

    private ProcessBuilder inFolder(String... command) {
        return new ProcessBuilder(command).directory(folder.toFile());
    }

    private void write(String name, String text) throws IOException {
        Path file = folder.resolve(name);
        Files.createDirectories(file.getParent());
        Files.setPosixFilePermissions(Files.writeString(file, text), PosixFilePermissions.fromString("rwx------"));
    }
}
