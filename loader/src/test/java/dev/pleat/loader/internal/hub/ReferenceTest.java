package dev.pleat.loader.internal.hub;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReferenceTest {
    @ParameterizedTest
    @CsvSource({
        "Own-er/name_2.5,            Own-er/name_2.5, main,",
        "a/b:q4/x@y.gguf,            a/b,             main,      q4/x@y.gguf",
        "a/b@v1.0,                   a/b,             v1.0,",
        "a/b@refs/pr/1:my file.gguf, a/b,             refs/pr/1, my file.gguf",
    })
    void partsAreTold(String text, String repository, String revision, String file) {
        assertThat(Hub.isReference(text)).isTrue();
        assertThat(Reference.parse(text)).isEqualTo(new Reference(repository, revision, file));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "gpt2", "/a/b", "./a", "../a", "~/a", "a/b/c", "a/..", "a/b:", "a/b@", "C:/a", "a b/c"})
    void pathsAndFragmentsAreNotReferences(String text) {
        assertThat(Hub.isReference(text)).isFalse();
    }

    @ParameterizedTest
    @ValueSource(strings = {"gpt2", "a--b/c", "a/b@../x", "a/b:../x", "a/b:/x", "a/b:x/", "a/b:x\\y"})
    void namesThatTheCacheCannotHoldAreRefused(String text) {
        assertThatThrownBy(() -> Reference.parse(text))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(text);
    }
}
