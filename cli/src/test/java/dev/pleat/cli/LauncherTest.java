package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The real launcher, in a checkout of one file, with a java that prints its arguments and a mvn that copies. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "The launcher is a Bash script")
class LauncherTest {
    @TempDir
    Path folder;

    private Path checkout;

    @BeforeEach
    void layOut() throws IOException {
        checkout = folder.resolve("a checkout");
        write(checkout.resolve("pleat"), Files.readString(Path.of("../pleat")));
        write(checkout.resolve("tools/toolchain.sh"), Files.readString(Path.of("../tools/toolchain.sh")));
        write(checkout.resolve("tools/jvm.sh"), Files.readString(Path.of("../tools/jvm.sh")));
        write(checkout.resolve("pom.xml"), "<module>cli</module>\n<openblas.version>1</openblas.version>\n");
        write(checkout.resolve(".mvn/jvm.config"), "");
        write(checkout.resolve("cli/pom.xml"), "");
        write(checkout.resolve("cli/src/main/Source"), "first\n");
        write(folder.resolve("bin/mvn"), """
                #!/bin/sh
                echo "Maven's chatter in $PWD/cli"
                case "$*" in *copy@openblas) test -z "$OFFLINE" && touch openblas-1-platform.jar; exit ;; esac
                ! grep -q broken cli/src/main/Source && mkdir cli/target && cp cli/src/main/Source cli/target/pleat.jar
                """);
        jdk("old jdk", "17.0.15");
        jdk("new jdk", "25.0.3");
        Files.createSymbolicLink(folder.resolve("bin/pleat"), Path.of("../a checkout/pleat"));
    }

    @Test
    void passesOverAnOldJdkAndHandsOnArgumentsWhole() throws Exception {
        ProcessBuilder command = launcher("run", "two words", "*", "");
        command.environment().put("PLEAT_JAVA_OPTS", "-Xmx128m -Dpattern=*");
        assertThat(Outcome.of(command).text())
                .startsWith("25.0.3 C.UTF-8\n--add-modules\njdk.incubator.vector\n")
                .contains("-XX:+UseSerialGC\n", "\n-Xmx128m\n-Dpattern=*\n")
                .endsWith("\nfirst\nrun\ntwo words\n*\n\n");
    }

    @Test
    void leavesTheCollectorToWhoeverNamesOne() throws Exception {
        ProcessBuilder command = launcher();
        command.environment().put("PLEAT_JAVA_OPTS", "-XX:+UseG1GC");
        assertThat(Outcome.of(command).text()).contains("G1GC").doesNotContain("SerialGC");
    }

    @Test
    void buildsOnlyWhenAMainSourceHasChanged() throws Exception {
        assertThat(Outcome.of(launcher()).errors()).startsWith("Building").hasLineCount(1);
        write(checkout.resolve("cli/src/test/Test"), "test");
        assertThat(Outcome.of(launcher()).errors()).isEmpty();
        write(checkout.resolve("cli/src/main/Source"), "later\n");
        assertThat(Outcome.of(launcher()).text()).endsWith("later\n").doesNotContain("chatter");
    }

    @Test
    void onlyCompressAndFitFetchOpenBlasAndGoOnWithoutIt() throws Exception {
        Path openBlas = checkout.resolve("target/launcher/openblas-1.jar");
        Outcome.of(launcher("run", "compress")).text();
        ProcessBuilder offline = launcher("compress");
        offline.environment().put("OFFLINE", "yes");
        Outcome without = Outcome.of(offline);
        assertThat(without.output()).endsWith("compress\n");
        assertThat(without.errors()).contains("could not be fetched");
        assertThat(openBlas).doesNotExist();

        assertThat(Outcome.of(launcher("fit")).errors()).startsWith("Fetching").hasLineCount(1);
        assertThat(openBlas).exists();
        assertThat(Outcome.of(launcher("compress")).errors()).isEmpty();
    }

    @Test
    void theCKernelsAreBuiltOnceAndUsedOnlyWhereTheyAreNamed() throws Exception {
        write(checkout.resolve("kernels/c/build"), "#!/bin/sh\ntest -z \"$NO_COMPILER\" && touch \"$1\"\n");
        write(checkout.resolve("kernels/c/compile.sh"), "");
        write(checkout.resolve("kernels/c/src/main/c/kernels.c"), "first");
        assertThat(Outcome.of(launcher("doctor")).output()).doesNotContain("native");
        Outcome first = Outcome.of(launcher("run", "--backend", "native"));
        assertThat(first.errors()).startsWith("Building the C kernels");
        assertThat(first.output()).doesNotContain("incubator");
        assertThat(first.output()).containsPattern("-Dpleat.native.library=.*/a checkout/target/launcher/libpleat");
        assertThat(Outcome.of(launcher("run", "--backend=native")).errors()).isEmpty();
        assertThat(Outcome.of(launcher("doctor")).output()).contains("-Dpleat.native.library=");
        assertThat(Outcome.of(launcher("run")).output()).doesNotContain("native");
        assertThat(Outcome.of(launcher("run", "use --backend native here")).output())
                .doesNotContain("library");

        write(checkout.resolve("kernels/c/src/main/c/kernels.c"), "second");
        ProcessBuilder failing = launcher("run", "--backend", "native");
        failing.environment().put("NO_COMPILER", "yes");
        Outcome failed = Outcome.of(failing);
        assertThat(failed.status()).isEqualTo(1);
        assertThat(failed.output()).isEmpty();
    }

    @Test
    void theRunnerIsBuiltOnceForAdb() throws Exception {
        write(checkout.resolve("kernels/c/build"), "");
        write(checkout.resolve("kernels/c/compile.sh"), "");
        write(checkout.resolve("kernels/c/src/main/c/kernels.c"), "");
        write(checkout.resolve("android/build"), "#!/bin/sh\nmkdir -p \"${0%/*}/target/runner\"\n");
        write(folder.resolve("bin/adb"), "");
        Outcome.of(launcher()).text();
        Outcome first = Outcome.of(launcher("bench", "--adb", "--backend", "native"));
        assertThat(first.errors()).startsWith("Building Pleat for Android").hasLineCount(1);
        assertThat(first.output()).containsPattern("-Dpleat.android.runner=.*/target/launcher/runner-");
        assertThat(Outcome.of(launcher("doctor", "--adb")).errors()).isEmpty();
    }

    @Test
    void runAndChatShareOneCacheOfClassesUnlessTheJvmIsGivenOptions() throws Exception {
        assertThat(Outcome.of(launcher("eval")).output()).doesNotContain("SharedArchiveFile");
        Outcome first = Outcome.of(launcher("run"));
        assertThat(first.errors()).startsWith("Caching").hasLineCount(1);
        assertThat(first.output()).contains("-XX:SharedArchiveFile=");
        Outcome second = Outcome.of(launcher("chat"));
        assertThat(second.errors()).isEmpty();
        assertThat(second.output()).contains("-XX:SharedArchiveFile=");
        ProcessBuilder own = launcher("run");
        own.environment().put("PLEAT_JAVA_OPTS", "-Xmx64m");
        assertThat(Outcome.of(own).output()).doesNotContain("SharedArchiveFile");
    }

    @Test
    void theCKernelsGetLinkedClassesInACacheOfTheirOwn() throws Exception {
        write(checkout.resolve("kernels/c/build"), "#!/bin/sh\n: >\"$1\"\n");
        write(checkout.resolve("kernels/c/compile.sh"), "");
        write(checkout.resolve("kernels/c/src/main/c/kernels.c"), "");
        Outcome.of(launcher("run"));
        Outcome first = Outcome.of(launcher("run", "--backend", "native"));
        assertThat(first.errors()).contains("Caching").doesNotContain("failed");
        assertThat(first.output())
                .contains("-XX:AOTCache=")
                .doesNotContain("SharedArchiveFile", "jdk.incubator.vector");
    }

    @Test
    void anInterruptedRehearsalEndsTheLaunchAndIsTriedAgain() throws Exception {
        ProcessBuilder command = launcher("run");
        command.environment().put("STATUS", "130");
        Outcome interrupted = Outcome.of(command);
        assertThat(interrupted.status()).isEqualTo(130);
        assertThat(interrupted.output()).isEmpty();
        assertThat(Outcome.of(launcher("run")).output()).contains("-XX:SharedArchiveFile=");
    }

    @Test
    void aJvmThatCannotCacheClassesIsAskedOnlyOnce() throws Exception {
        ProcessBuilder command = launcher("run");
        command.environment().put("NO_CACHE", "yes");
        Outcome first = Outcome.of(command);
        assertThat(first.output()).endsWith("run\n").doesNotContain("SharedArchiveFile");
        assertThat(first.errors()).contains("That failed");
        assertThat(Outcome.of(command).errors()).isEmpty();
    }

    @Test
    void aFailedBuildIsShownAndRunsNothing() throws Exception {
        Outcome.of(launcher()).text();
        write(checkout.resolve("cli/src/main/Source"), "broken\n");
        Outcome outcome = Outcome.of(launcher());
        assertThat(outcome.status()).isEqualTo(1);
        assertThat(outcome.output()).isEmpty();
        assertThat(outcome.errors()).contains("Maven's chatter in cli\n", "did not build");
    }

    @Test
    void severalMayStartAtOnce() throws Exception {
        try (ExecutorService pool = Executors.newCachedThreadPool()) {
            Callable<Outcome> launch = () -> Outcome.of(launcher());
            for (Future<Outcome> outcome : pool.invokeAll(Collections.nCopies(4, launch))) {
                assertThat(outcome.get().text()).endsWith("first\n");
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"require_jdk, openjdk-25-jdk", "require_maven, install maven"})
    void saysWhatToInstall(String requirement, String remedy) throws Exception {
        String bareMachine = ". tools/toolchain.sh; PATH=/nowhere; JAVA_HOME=; jdks_in_usual_places() { :; }; ";
        Outcome outcome =
                Outcome.of(new ProcessBuilder("bash", "-c", bareMachine + requirement).directory(checkout.toFile()));
        assertThat(outcome.status()).isEqualTo(1);
        assertThat(outcome.errors()).hasLineCount(2).contains(remedy);
    }

    private ProcessBuilder launcher(String... arguments) {
        ProcessBuilder command = new ProcessBuilder(folder.resolve("bin/pleat").toString()).directory(folder.toFile());
        command.command().addAll(List.of(arguments));
        Map<String, String> environment = command.environment();
        environment.clear();
        environment.put("JAVA_HOME", folder.resolve("old jdk").toString());
        environment.put(
                "PATH", "%1$s/bin:%1$s/old jdk/bin:%1$s/new jdk/bin:%2$s".formatted(folder, System.getenv("PATH")));
        return command;
    }

    private void jdk(String name, String version) throws IOException {
        write(folder.resolve(name + "/release"), "IMPLEMENTOR=\"Test\"\nJAVA_VERSION=\"" + version + "\"\n");
        write(folder.resolve(name + "/bin/javac"), "");
        write(folder.resolve(name + "/bin/java"), """
                #!/bin/sh
                echo "%s $LC_ALL"
                for argument; do
                    case $argument in
                        -XX:AOTCacheOutput=* | -XX:SharedArchiveFile=classes)
                            test -z "$NO_CACHE" && echo classes >"${argument#*=}" ;;
                        *.jar) cat "$argument" ;;
                        *) printf '%%s\\n' "$argument" ;;
                    esac
                done
                exit ${STATUS:-0}
                """.formatted(version));
    }

    private static void write(Path file, String text) throws IOException {
        Files.createDirectories(file.getParent());
        Files.setPosixFilePermissions(Files.writeString(file, text), PosixFilePermissions.fromString("rwx------"));
    }
}
