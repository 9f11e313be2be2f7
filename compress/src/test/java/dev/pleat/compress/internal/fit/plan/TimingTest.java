package dev.pleat.compress.internal.fit.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TimingTest {
    /** What {@code pleat doctor --backend native --profile} saved on two AVX2 cores. */
    private static final Path PROFILE = Path.of("src/test/resources/profile.json");

    private static final Packed.Shape SHAPE = new Packed.Shape(1000, 2000, FloatEncoding.F16);

    @TempDir
    Path folder;

    /** The saved profile, with round figures. */
    private static JsonObject profile() throws IOException {
        JsonObject profile = JsonParser.parseString(Files.readString(PROFILE)).getAsJsonObject();
        for (JsonElement element : profile.getAsJsonArray("speeds")) {
            JsonObject speed = element.getAsJsonObject();
            speed.addProperty(
                    "decodeWeightsPerSecond",
                    speed.get("encoding").getAsString().contains("/128") ? 2e6 : 1e6);
            speed.addProperty("prefillMultipliesPerSecond", 1e7);
        }
        profile.add(
                "overheads",
                JsonParser.parseString("{sublayerSeconds: 100, rotationSeconds: 10, factorSeconds: 0.25}"));
        return profile;
    }

    private static double seconds(Timing timing, double vectors, Format format) {
        Site site = new Site("w", "w", SHAPE, SHAPE.bytes(), vectors, null, List.of(format));
        return timing.of(
                Plan.Choice.of(new Variant(0, "unit", Variant.Basis.ROTATED, 1, true, 0, List.of(site)), _ -> format));
    }

    @Test
    void timesComeFromTheProfileAndNotFromCountingMultiplies() throws IOException {
        Timing timing = Timing.parse(profile().toString(), "test");
        IntFunction<Format> grouped = group -> new Format.Dense(IntegerEncoding.symmetric(4, group));
        assertThat(new double[] {
                    seconds(timing, 1, grouped.apply(32)),
                    seconds(timing, 1, grouped.apply(64)),
                    seconds(timing, 1, grouped.apply(2016)),
                    seconds(timing, 0, grouped.apply(32)),
                    seconds(timing, 50, grouped.apply(32)),
                    seconds(timing, 1, new Format.Factors(100, IntegerEncoding.symmetric(8, 32)))
                })
                .containsExactly(new double[] {112, 110 + 4 / 3.0, 111, 110, 120, 110.55}, within(1e-9));
    }

    @Test
    void aProfileMayHaveBeenThroughAnEditor() throws IOException {
        Path file = Files.writeString(
                folder.resolve("a.json"),
                "\uFEFF" + profile().toString().replace(",", ",\r\n"),
                StandardCharsets.UTF_16LE);
        assertThat(seconds(Timing.read(file), 1, Format.Stored.AS_IS)).isEqualTo(112);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ^.*$                 |              | lacks speeds
            ^                    | <html>       | not the JSON
            "version":1          | "version":2  | version 2
            overheads            | other        | lacks speeds or overheads
            int5/128             | other        | no speed for int5/128
            1000000.0            | 0            | not above 0
            "rotationSeconds":10 | "rotationSeconds":-1 | out of range
            """)
    void aBadProfileIsNamed(String pattern, String replacement, String fault) throws IOException {
        String json = profile().toString().replaceFirst(pattern, replacement == null ? "" : replacement);
        assertThatThrownBy(() -> Timing.parse(json, "phone.json"))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("phone.json", fault, "doctor --profile");
    }
}
