package dev.pleat.cli.internal.commands;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import dev.pleat.bench.internal.DeviceMain;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A device that adb reaches, with Pleat's dex and C kernels pushed to it. Closing removes all that was pushed. */
final class Phone implements AutoCloseable {
    /** The one place where adb's user may write and run code. */
    private static final String FOLDER = "/data/local/tmp/pleat";

    private static final String RUNNER = "pleat.android.runner";
    private static final int OLDEST_API = 26;

    private final Console console;
    private boolean hasKernels;

    private record Reply(int status, String text) {}

    private Phone(Console console) {
        this.console = console;
    }

    static Phone connect(Console console) {
        Path runner = Path.of(System.getProperty(RUNNER, ""));
        if (!Files.isRegularFile(runner.resolve("runner.jar"))) {
            throw new PleatException(
                    "--adb needs adb on PATH, and Pleat built for Android. ./pleat builds it; otherwise"
                            + " run android/build, and start Java with -D" + RUNNER + "=android/target/runner.");
        }
        Phone phone = new Phone(console);
        String api = phone.property("ro.build.version.sdk");
        if (!api.matches("[0-9]{1,4}") || Integer.parseInt(api) < OLDEST_API) {
            throw new PleatException(
                    "The device has API level " + api + ", and Pleat needs " + OLDEST_API + " (Android 8).");
        }
        Path kernels = runner.resolve(phone.property("ro.product.cpu.abi")).resolve("libpleat.so");
        adb("shell", "rm -rf " + FOLDER + " && mkdir -p " + FOLDER);
        phone.push(runner.resolve("runner.jar"), "runner.jar");
        phone.hasKernels = Files.isRegularFile(kernels);
        if (phone.hasKernels) {
            phone.push(kernels, "libpleat.so");
            phone.push(kernels.resolveSibling("libpleat-opencl.so"), "libpleat-opencl.so");
        }
        return phone;
    }

    String property(String name) {
        return adb("shell", "getprop " + name).strip();
    }

    /** Copies a file there, and gives its path. */
    String push(Path file, String name) {
        adb("push", file.toAbsolutePath().toString(), FOLDER + "/" + name);
        return FOLDER + "/" + name;
    }

    /** Runs {@link DeviceMain}. */
    <T> T run(String command, Map<String, Object> values, Class<T> type) {
        // From Android 14 on, code that can be written to is refused.
        StringBuilder line = new StringBuilder(
                "cd %1$s && chmod 444 * && CLASSPATH=%1$s/runner.jar app_process -Djava.io.tmpdir=%1$s"
                        .formatted(FOLDER));
        if (hasKernels) {
            line.append(" -Dpleat.native.library=" + FOLDER + "/libpleat.so");
            line.append(" -Dpleat.gpu.jni=" + FOLDER + "/libpleat-opencl.so");
        }
        line.append(" / ").append(DeviceMain.class.getName()).append(' ').append(command);
        values.forEach((name, value) -> line.append(" '" + (name + "=" + value).replace("'", "'\\''") + "'"));

        Reply reply = exchange("shell", line.toString());
        lines(reply, DeviceMain.WARNING).forEach(console::warn);
        Optional<String> result = lines(reply, DeviceMain.RESULT).stream().findFirst();
        if (result.isEmpty()) {
            List<String> errors = lines(reply, DeviceMain.ERROR);
            throw new PleatException(
                    errors.isEmpty()
                            ? "Pleat stopped on the device with status " + reply.status()
                                    + ", which happens if memory runs out. It said: " + reply.text()
                            : "On the device: " + errors.getFirst());
        }
        return new Gson().fromJson(result.get(), type);
    }

    private static List<String> lines(Reply reply, String kind) {
        return reply.text()
                .lines()
                .filter(line -> line.startsWith(kind))
                .map(line -> line.substring(kind.length()))
                .toList();
    }

    /** Gives the last line, since adb says first when it starts its server. */
    private static String adb(String... arguments) {
        Reply reply = exchange(arguments);
        String last = reply.text().strip().lines().reduce("", (_, next) -> next);
        if (reply.status() != 0) {
            throw new PleatException("adb " + arguments[0] + " failed: "
                    + reply.text().strip() + ". See that adb devices lists one device, or name one in ANDROID_SERIAL.");
        }
        return last;
    }

    private static Reply exchange(String... arguments) {
        List<String> command = new ArrayList<>(List.of("adb"));
        command.addAll(List.of(arguments));
        try {
            Process process =
                    new ProcessBuilder(command).redirectErrorStream(true).start();
            process.getOutputStream().close();
            String text = new String(process.getInputStream().readAllBytes(), UTF_8);
            return new Reply(process.onExit().join().exitValue(), text);
        } catch (IOException e) {
            throw new PleatException("Cannot run adb. Install Android's platform tools, and put adb on PATH.", e);
        }
    }

    @Override
    public void close() {
        exchange("shell", "rm -rf " + FOLDER);
    }
}
