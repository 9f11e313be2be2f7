package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.platform.PlatformProvider;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DefaultThreadsTest {
    /** A platform on which three cores are fast. */
    public static final class Phone implements PlatformProvider, Platform {
        @Override
        public Platform load() {
            return this;
        }

        @Override
        public Memory openMemory() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void spinWait() {}

        @Override
        public int fastCores() {
            return 3;
        }
    }

    public static void main(String[] arguments) {
        System.out.println(
                LoadOptions.defaults().threads() + " of " + Runtime.getRuntime().availableProcessors());
    }

    @Test
    void onlyThePlatformsFastCoresGetAThread(@TempDir Path folder) throws Exception {
        Path services = Files.createDirectories(folder.resolve("META-INF/services"));
        Files.writeString(services.resolve(PlatformProvider.class.getName()), Phone.class.getName());
        String classPath = folder + File.pathSeparator + System.getProperty("java.class.path");
        List<String> options = List.of("-XX:ActiveProcessorCount=8", "-cp", classPath);
        assertThat(ChildJvm.output(new ProcessBuilder(ChildJvm.command(options, getClass()))))
                .contains("3 of 8");
    }
}
