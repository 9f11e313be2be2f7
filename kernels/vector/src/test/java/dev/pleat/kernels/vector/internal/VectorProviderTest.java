package dev.pleat.kernels.vector.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VectorProviderTest {
    @ParameterizedTest
    @CsvSource({
        "TieredStopAtLevel, 1, optimizing compiler",
        "UseCompiler, false, optimizing compiler",
        "CompilationMode, quick-only, optimizing compiler",
        "UseJVMCICompiler, true, Graal",
        "EnableVectorSupport, false, Remove it",
        "UseAVX, 1, AVX2",
        "UseFMA, false, fused multiply-add",
        "MaxVectorSize, 8, 128 bits"
    })
    void namesWhatWouldMakeVectorCodeCrawl(String option, String value, String cause) {
        Map<String, String> options = new HashMap<>(
                Map.of("TieredCompilation", "true", "TieredStopAtLevel", "4", "UseAVX", "2", "MaxVectorSize", "16"));
        assertThat(VectorProvider.compilerObstacle(name -> options.getOrDefault(name, "")))
                .isNull();
        options.put(option, value);
        assertThat(VectorProvider.compilerObstacle(name -> options.getOrDefault(name, "")))
                .contains(cause);
    }

    @Test
    void anotherVirtualMachineIsNamed() {
        String name = System.setProperty("java.vm.name", "Eclipse OpenJ9 VM");
        try {
            assertThat(new VectorProvider().obstacle()).contains("OpenJ9", "HotSpot");
        } finally {
            System.setProperty("java.vm.name", name);
        }
    }

    @Test
    void mappedAndAllocatedMemoryAreOneClassOfSegment(@TempDir Path folder) throws IOException {
        try (Memory memory = Platform.current().openMemory();
                FileChannel file = FileChannel.open(Files.write(folder.resolve("weights"), new byte[64]))) {
            assertThat(Strips.segment(memory.map(file, 0, 64))).hasSameClassAs(Strips.segment(memory.allocate(64)));
        }
    }
}
