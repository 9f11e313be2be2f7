package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import com.google.gson.JsonParser;
import dev.pleat.bench.KernelProfile;
import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Workload;
import dev.pleat.bench.internal.DeviceMain;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** {@code --adb} against a stand-in, whose device is a folder and whose app_process is this JVM with these classes. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "The stand-in is a shell script")
class AdbTest extends CommandFixture {
    private String file;

    @BeforeEach
    void layOut() throws IOException {
        script("adb", """
                test -z "$UNPLUGGED" || { echo "adb: no devices/emulators found" >&2; exit 1; }
                here() { printf %s "$1" | sed "s:/data/local/tmp:$DEVICE:g"; }
                case $1 in
                    push) echo "${3##*/}" >>"$DEVICE/../pushed"; cp "$2" "$(here "$3")" ;;
                    shell) exec sh -c "$(here "$2")" ;;
                esac""");
        script("getprop", """
                case $1 in
                    ro.build.version.sdk) echo "${API:-34}" ;;
                    ro.build.version.release) echo 14 ;;
                    ro.product.cpu.abi) echo "${ABI:-armeabi-v7a}" ;;
                    ro.product.model) echo Stand-in ;;
                esac""");
        script("app_process", """
                test -f "$CLASSPATH" || exit 134
                test -z "$KILLED" || { echo Killed; exit 137; }
                for argument; do shift; test "$argument" = / || set -- "$@" "$argument"; done
                exec "$JAVA" --add-modules=jdk.incubator.vector --enable-native-access=ALL-UNNAMED -cp "$CLASSES" "$@\"""");
        Files.createDirectories(folder.resolve("device"));
        Files.createDirectories(folder.resolve("runner/arm64-v8a"));
        file("runner/runner.jar", "dex");
        file("runner/arm64-v8a/libpleat.so", "for another processor");
        file("runner/arm64-v8a/libpleat-opencl.so", "for another processor");
        file = path("a model.pleat");
        pleat("compress", model, "-o", file, "--recipe", "quantize(8)", "--json")
                .text();
    }

    private void script(String name, String body) throws IOException {
        Path script = Files.createDirectories(folder.resolve("bin")).resolve(name);
        Files.setPosixFilePermissions(
                Files.writeString(script, "#!/bin/sh\n" + body + "\n"), PosixFilePermissions.fromString("rwx------"));
    }

    private Outcome onDevice(Map<String, String> conditions, String... arguments) throws Exception {
        ProcessBuilder command = ProcessTest.java(List.of("-Dpleat.android.runner=" + path("runner")), arguments);
        command.command().add("--adb");
        command.environment()
                .putAll(Map.of(
                        "PATH",
                        path("bin") + ":" + System.getenv("PATH"),
                        "DEVICE",
                        path("device"),
                        "JAVA",
                        command.command().getFirst(),
                        "CLASSES",
                        System.getProperty("java.class.path")));
        command.environment().putAll(conditions);
        return Outcome.of(command);
    }

    private static Set<String> keys(Outcome outcome) {
        return JsonParser.parseString(outcome.output()).getAsJsonObject().keySet();
    }

    @Test
    void benchTimesANetwork() throws Exception {
        String[] bench = {
            "bench",
            NetworkCommandsTest.NETWORKS + "resnet/model.onnx",
            "--warm-up",
            "0",
            "--repeat",
            "2",
            "--batch",
            "2",
            "--json"
        };
        Outcome remote = onDevice(Map.of(), bench);
        assertThat(remote.string("input")).isEqualTo("float[2, 3, 24, 24]");
        assertThat(keys(remote)).isEqualTo(keys(pleat(bench)));
    }

    @Test
    void benchPrintsTheSameJsonAndLeavesNothingBehind() throws Exception {
        String[] bench = {
            "bench",
            file,
            "-p",
            "4",
            "-n",
            "3",
            "--repeat",
            "2",
            "--warm-up",
            "0",
            "--sustain",
            "1",
            "--threads",
            "1",
            "--quantize",
            "4",
            "--json"
        };
        Outcome local = pleat(bench);
        Outcome remote = onDevice(Map.of("ABI", "arm64-v8a"), bench);
        assertThat(keys(remote)).isEqualTo(keys(local));
        assertThat(remote.number("weightBytes")).isEqualTo(local.number("weightBytes"));
        assertThat(remote.number("threads")).isEqualTo(1);
        assertThat(remote.number("sustainedSlowDown")).isPositive();
        assertThat(remote.number("tokenP99Millis")).isGreaterThanOrEqualTo(remote.number("tokenP50Millis"));
        assertThat(remote.errors()).contains("warning: Using the vector kernels", "libpleat.so cannot be used");
        assertThat(folder.resolve("pushed")).hasContent("runner.jar\nlibpleat.so\nlibpleat-opencl.so\nmodel");
        assertThat(folder.resolve("device")).isEmptyDirectory();
    }

    @Test
    void doctorDescribesTheDeviceAndSavesItsKernelsSpeeds() throws Exception {
        String saved = path("phone.json");
        Outcome outcome = onDevice(Map.of(), "doctor", "--profile", saved, "--backend", "portable", "--json");
        assertThat(outcome.string("cpu")).isEqualTo("Stand-in");
        assertThat(outcome.string("system")).isEqualTo("Android 14 armeabi-v7a");
        assertThat(keys(outcome)).isEqualTo(keys(pleat("doctor", "--json")));
        KernelProfile profile =
                new Gson().fromJson(Files.readString(folder.resolve("phone.json")), KernelProfile.class);
        assertThat(profile.speeds())
                .extracting(KernelProfile.Speed::encoding)
                .contains("bf16", "int4/32", "2:4 int4/32");
        assertThat(profile.speeds())
                .allMatch(speed -> speed.decodeWeightsPerSecond() > 0 && speed.prefillMultipliesPerSecond() > 0);
        String llama = "../loader/src/test/resources/models/llama";
        pleat("fit", llama, "-o", path("fast.pleat"), "--speedup", "99", "--device", saved)
                .failedWith(1, "portable", "nearest possible speedup");
    }

    @Test
    void theBindingsBenchmarkGivesEveryPairThatTheRunnerNeeds() throws IOException {
        Set<String> needed = DeviceMain.pairsFor(
                        new Workload(1, 1, 0, 1, Duration.ZERO, Duration.ZERO),
                        new LatencyReport.Work(1, 0, 1, Duration.ZERO))
                .keySet();
        String script = Files.readString(Path.of("../bench/bindings.py"));
        assertThat(needed).allSatisfy(name -> assertThat(script).contains('"' + name + '='));
    }

    @Test
    void whatGoesWrongIsNamed() throws Exception {
        onDevice(Map.of("UNPLUGGED", "yes"), "bench", file).failedWith(1, "no devices", "ANDROID_SERIAL");
        onDevice(Map.of("API", "25"), "bench", file).failedWith(1, "API level 25", "26");
        onDevice(Map.of("KILLED", "yes"), "bench", file).failedWith(1, "status 137", "memory");
        onDevice(Map.of("PATH", path("runner")), "bench", file).failedWith(1, "Cannot run adb");
        onDevice(Map.of(), "bench", file, "-p", "999").failedWith(1, "On the device", "context of 999");
        onDevice(Map.of(), "bench", file, "--removed", "0.3").failedWith(1, "On the device", "only one size");
        assertThat(folder.resolve("device")).isEmptyDirectory();
        pleat("bench", model, "--adb").failedWith(1, "not a file", "pleat compress");
        pleat("bench", file, "--adb").failedWith(1, "android/build");
        pleat("bench", file, "--adb", "--adapter", "x").failedWith(2, "one file");
        assertThat(pleat("doctor", "--profile", path("absent/profile.json")).errors())
                .contains("absent");
    }
}
