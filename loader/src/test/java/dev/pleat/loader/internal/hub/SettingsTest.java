package dev.pleat.loader.internal.hub;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsTest {
    private final Map<String, String> environment = new HashMap<>();

    @Test
    void mostSpecificVariableNamesTheCache(@TempDir Path user) {
        assertThat(with("HOME", user.toString()).cache()).isEqualTo(user.resolve(".cache/huggingface/hub"));
        assertThat(with("XDG_CACHE_HOME", "~/x").cache()).isEqualTo(user.resolve("x/huggingface/hub"));
        assertThat(with("HF_HOME", "~/h").cache()).isEqualTo(user.resolve("h/hub"));
        assertThat(with("HF_HUB_CACHE", "~/c").cache()).isEqualTo(user.resolve("c"));
    }

    @Test
    void tokenVariableOutranksTheFile(@TempDir Path home) throws IOException {
        assertThat(with("HF_HOME", home.toString()).token()).isNull();
        Files.writeString(home.resolve("token"), "saved\n");
        assertThat(with("HF_TOKEN", "").token()).isEqualTo("saved");
        assertThat(with("HF_TOKEN", "given").token()).isEqualTo("given");
        assertThat(with("HF_HUB_DISABLE_IMPLICIT_TOKEN", "1").token()).isNull();
    }

    @Test
    void malformedTokenIsRefusedWithoutBeingShown() {
        assertThatThrownBy(with("HF_TOKEN", "secret\nmore")::token)
                .hasMessageContaining("HF_TOKEN")
                .hasMessageNotContaining("secret");
    }

    @ParameterizedTest
    @CsvSource({"'', 10000", "0, 10000", "30, 30000", "1500000000, 2147483647", "99999999999999999999, 2147483647"})
    void timeoutsSaturate(String seconds, int millis) {
        assertThat(with("HF_HUB_ETAG_TIMEOUT", seconds).metadataTimeoutMillis()).isEqualTo(millis);
        assertThat(with("HF_HUB_DOWNLOAD_TIMEOUT", seconds).downloadTimeoutMillis())
                .isEqualTo(millis);
    }

    @Test
    void timeoutThatIsNoNumberIsNamed() {
        assertThatThrownBy(with("HF_HUB_ETAG_TIMEOUT", "soon")::metadataTimeoutMillis)
                .hasMessageContainingAll("HF_HUB_ETAG_TIMEOUT", "seconds");
    }

    @ParameterizedTest
    @CsvSource({"1, true", "yes, true", "True, true", "ON, true", "0, false", "false, false", "'', false"})
    void offlineTakesPythonsSpellings(String value, boolean offline) {
        assertThat(with("HF_HUB_OFFLINE", value).offline()).isEqualTo(offline);
    }

    @Test
    void endpointKeepsItsPathAndLosesItsSlash() {
        assertThat(new Settings(environment).endpoint()).hasToString("https://huggingface.co");
        assertThat(with("HF_ENDPOINT", "http://mirror.invalid/hub/").endpoint())
                .hasToString("http://mirror.invalid/hub");
    }

    @ParameterizedTest
    @ValueSource(strings = {"mirror.invalid", "file:/hub", "https://a b", "https://user:secret@mirror.invalid"})
    void endpointThatIsNoWebAddressIsNamed(String endpoint) {
        assertThatThrownBy(with("HF_ENDPOINT", endpoint)::endpoint).hasMessageContaining("HF_ENDPOINT");
    }

    private Settings with(String variable, String value) {
        environment.put(variable, value);
        return new Settings(environment);
    }
}
