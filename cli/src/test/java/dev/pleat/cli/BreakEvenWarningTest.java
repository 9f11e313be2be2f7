package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.StringJoiner;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A 48 × 16 matrix has 768 values, and so have its factors at rank 12. */
class BreakEvenWarningTest {
    private static final String FACTORS = """
            {"form": {"type": "chain", "parts": [{"type": "matrix", "matrix": "1"}, {"type": "matrix", "matrix": "2"}]}}""";

    @TempDir
    Path folder;

    @Test
    void inspectStatesTheRankThatFactorsHavePassed() throws IOException {
        assertThat(warnings(12, false)).isEmpty();
        assertThat(warnings(13, false))
                .hasLineCount(1)
                .startsWith("warning: blocks.0.mlp.up has rank 13 and breaks even at 12");
    }

    @Test
    void factorsThatAreSharedMayPassIt() throws IOException {
        assertThat(warnings(13, true)).isEmpty();
    }

    private String warnings(int rank, boolean shared) throws IOException {
        Files.writeString(
                folder.resolve("pleat.json"), """
            {"version": 1, "transformer": {"architecture": "example", "contextLength": 8,
              "embedding": {"tokens": "0"}, "head": {"form": {"type": "matrix", "matrix": "0"}},
              "blocks": [{"mlp": {"sublayer": {%s "up": %s, "activation": "relu",
                                               "down": {"form": {"type": "matrix", "matrix": "3"}}}}}]}}""".formatted(shared ? "\"gate\": " + FACTORS + "," : "", FACTORS));
        writeMatrices(new int[][] {{4, 16}, {rank, 16}, {48, rank}, {16, 48}});
        Outcome outcome = pleat("inspect", folder.toString());
        assertThat(outcome.text()).contains("low-rank(" + rank + ")");
        return outcome.errors();
    }

    /** Each is named by its place, and is all ones. */
    private void writeMatrices(int[][] shapes) throws IOException {
        StringJoiner entries = new StringJoiner(",", "{", "}");
        int size = 0;
        for (int i = 0; i < shapes.length; i++) {
            int end = size + Float.BYTES * shapes[i][0] * shapes[i][1];
            entries.add("\"%s\": {\"dtype\": \"F32\", \"shape\": [%s, %s], \"data_offsets\": [%s, %s]}"
                    .formatted(i, shapes[i][0], shapes[i][1], size, end));
            size = end;
        }
        byte[] header = entries.toString().getBytes(UTF_8);
        ByteBuffer file = ByteBuffer.allocate(Long.BYTES + header.length + size).order(LITTLE_ENDIAN);
        file.putLong(header.length).put(header);
        while (file.hasRemaining()) {
            file.putFloat(1);
        }
        Files.write(folder.resolve("model.safetensors"), file.array());
    }
}
