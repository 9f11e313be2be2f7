package dev.pleat.compress.internal.storage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.platform.Memory;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpillingMemoryTest {
    @Test
    void whatIsSpilledOutlastsEvictionAndLeavesNoFile(@TempDir Path folder) {
        try (Memory memory = new SpillingMemory(folder.resolve("out.pleat"), 100)) {
            List<ByteBuffer> buffers = IntStream.of(70, 70, 13, 1001, 65 << 20, 70)
                    .mapToObj(bytes -> memory.allocate(bytes).putInt(bytes - 4, bytes))
                    .toList();
            assertThat(buffers.stream()
                            .map(buffer -> MemorySegment.ofBuffer(buffer).isMapped()))
                    .containsExactly(false, true, false, true, true, true);
            assertThat(buffers).allSatisfy(buffer -> {
                assertThat(buffer.getInt(0)).isZero();
                assertThat(buffer.getInt(buffer.capacity() - 4)).isEqualTo(buffer.capacity());
                assertThat(buffer.alignmentOffset(0, 64)).isZero();
            });
        }
        assertThat(folder).isEmptyDirectory();
    }
}
