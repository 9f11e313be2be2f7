package dev.pleat.bench.internal.timing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class ResidentMemoryTest {
    @Test
    void readsTheResidentPeakInKibibytes() {
        List<String> status = List.of("VmPeak:\t 9000000 kB", "VmHWM:\t 3000000 kB", "VmRSS:\t    1000 kB");
        assertThat(ResidentMemory.peakBytes(status)).isEqualTo(3_072_000_000L);
    }

    @Test
    void inventsNothingWhereThereIsNoPeak() {
        assertThat(ResidentMemory.peakBytes(List.of("VmRSS:\t 1000 kB"))).isNull();
    }
}
