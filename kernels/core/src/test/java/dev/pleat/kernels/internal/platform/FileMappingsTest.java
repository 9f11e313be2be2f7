package dev.pleat.kernels.internal.platform;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class FileMappingsTest {
    @Test
    void allocatesZeroedLittleEndianMemoryWithoutArenas() {
        try (Memory memory = new FileMappings().openMemory()) {
            ByteBuffer buffer = memory.allocate(10_000);
            assertThat(buffer.getLong(9992)).isZero();
            assertThat(buffer.putInt(9996, 0x0102_0304).get(9996)).isEqualTo((byte) 4);
        }
    }
}
