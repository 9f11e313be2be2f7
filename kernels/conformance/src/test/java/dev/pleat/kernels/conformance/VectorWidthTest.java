package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The build runs the tests with this tag once for each width, which shows nothing unless the kernels take that width. */
@Tag("every-width")
class VectorWidthTest {
    @Test
    void theKernelsHaveTheWidthThatTheBuildForces() {
        assertThat(Target.VECTOR.kernels().description())
                .isEqualTo(System.getProperty("pleat.test.vectorBits") + "-bit vectors");
    }
}
