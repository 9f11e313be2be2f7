package dev.pleat.runtime;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;

class DraftTest {
    @Test
    void aDraftThatPleatDidNotMakeIsRefused() {
        assertThatThrownBy(() -> GenerationOptions.builder().draft(new Draft() {}))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("static method of Draft");
    }
}
