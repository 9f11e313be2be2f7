package dev.pleat.loader.internal.safetensors;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SafetensorsTest {
    @TempDir
    Path folder;

    /** Written by tools/reference/safetensors_types.py: one 3x4 tensor of each type, named after it. */
    private static SafetensorsFile reference() throws Exception {
        return SafetensorsFile.open(
                Path.of(SafetensorsTest.class.getResource("types.safetensors").toURI()));
    }

    private Path file(String header, int dataBytes) throws IOException {
        byte[] json = header.getBytes(UTF_8);
        ByteBuffer bytes = ByteBuffer.allocate(8 + json.length + dataBytes).order(LITTLE_ENDIAN);
        return Files.write(
                folder.resolve("model.safetensors"),
                bytes.putLong(json.length).put(json).array());
    }

    @Test
    void readsTheTypesThatThePythonPackageWrites() throws Exception {
        try (SafetensorsFile file = reference()) {
            assertThat(file.metadata()).containsExactly(Map.entry("format", "pt"));
            assertThat(file.tensors()).hasSize(16).allSatisfy((name, tensor) -> {
                assertThat(tensor.type().name()).isEqualTo(name);
                assertThat(tensor.shape()).containsExactly(3, 4);
            });
            assertThat(file.tensor("I64").reader().bytes(2).getLong(8)).isEqualTo(9);
            assertThat(file.tensor("U8").reader().bytes(1).getInt()).isEqualTo(0x07060504);
            assertThatThrownBy(file.tensor("I32")::floats).hasMessageContaining("should hold F16, BF16, F32 or F64");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"F16", "BF16", "F32", "F64"})
    void widensFloats(String type) throws Exception {
        try (SafetensorsFile file = reference()) {
            float[] row = new float[4];
            file.tensor(type).reader().floats(1, row);
            assertThat(row).containsExactly(-0.5f, -0.25f, 0, 0.25f);
            assertThat(file.tensor(type).floats()).hasSize(12).startsWith(-1.5f).endsWith(1.25f);
        }
    }

    @Test
    void threadsReadRowsInAnyOrder() {
        int rows = 30_000;
        Path path = folder.resolve("rows.safetensors");
        ByteBuffer data = ByteBuffer.allocate(7 * rows).order(LITTLE_ENDIAN);
        IntStream.range(0, rows).forEach(row -> data.putInt(7 * row, row).put(7 * row + 6, (byte) row));
        new SafetensorsWriter()
                .tensor("rows", DataType.U8, new long[] {rows, 7}, sink -> sink.write(data))
                .writeTo(path);
        try (SafetensorsFile file = SafetensorsFile.open(path)) {
            ThreadPool.shared().run(4, 4, (task, worker) -> {
                RowReader reader = file.tensor("rows").reader();

                new Random(task).ints(500, 0, rows).forEach(row -> {
                    ByteBuffer bytes = reader.bytes(row);
                    assertThat(bytes.remaining()).isEqualTo(7);
                    assertThat(bytes.getInt(0)).isEqualTo(row);
                    assertThat(bytes.get(6)).isEqualTo((byte) row);
                });
            });
        }
    }

    @Test
    void readsRowsPastFourGibibytes() throws IOException {
        long bytes = 5_000_000L * 1024;
        Path path = file("{\"t\":{\"dtype\":\"F32\",\"shape\":[5000000,256],\"data_offsets\":[0," + bytes + "]}}", 0);
        try (FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE)) {
            channel.write(ByteBuffer.wrap(new byte[] {0, 0, 0x20, 0x40}), channel.size() + bytes - 4);
        }
        try (SafetensorsFile file = SafetensorsFile.open(path)) {
            float[] row = new float[256];
            file.tensor("t").reader().floats(4_999_999, row);
            assertThat(row).endsWith(0, 2.5f);
            assertThatThrownBy(file.tensor("t")::floats).hasMessageContaining("too large");
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {"a":{"dtype":"F32","shape":[2],"data_offsets":[0,8]}}   | 7 | cut short: tensor a ends at byte 70 but the file has 69
            {"a":{"dtype":"F32","shape":[2],"data_offsets":[0,8]}}   | 9 | 1 bytes follow its last tensor
            {"a":{"dtype":"F32","shape":[3],"data_offsets":[0,8]}}   | 8 | F32 [3], which does not take 8 bytes
            {"a":{"dtype":"F4","shape":[3],"data_offsets":[0,1]}}    | 1 | does not take 1 bytes
            {"a":{"dtype":"F32","shape":[1],"data_offsets":[4,8]}}   | 8 | tensor a follows a gap
            {"a":{"dtype":"F33","shape":[2],"data_offsets":[0,8]}}   | 8 | unknown type F33
            {"a":{"dtype":"F32","shape":[-2,-1],"data_offsets":[0,8]}} | 8 | impossible shape
            {"a":{"dtype":"F32","shape":[2],"data_offsets":[8,0]}}   | 8 | lacks a type, a shape or a range
            {"a":{"dtype":"F32","data_offsets":[0,8]}}               | 8 | lacks a type, a shape or a range
            {"a":{"dtype":"U8","shape":[4294967296,4294967296],"data_offsets":[0,0]}} | 0 | does not take 0 bytes
            {"a":{"dtype":"U8","shape":[2],"data_offsets":[0,2]},"b":{"dtype":"U8","shape":[2],"data_offsets":[1,3]}} | 3 | tensor b overlaps another
            {"a":{"dtype":"U8","shape":[],"data_offsets":[0,1]},"a":{}} | 1 | lists a twice
            {"a":                                                    | 0 | header is malformed
            {} {}                                                    | 0 | header is malformed
            []                                                       | 0 | header is malformed
            """)
    void refusesABadHeader(String header, int dataBytes, String words) throws IOException {
        Path path = file(header, dataBytes);
        assertThatThrownBy(() -> SafetensorsFile.open(path))
                .isInstanceOf(PleatException.class)
                .hasMessageStartingWith(path.toString())
                .hasMessageContaining(words);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            version https://git-lfs.github.com/spec/v1 | is a Git LFS pointer
            <!DOCTYPE html><html></html>               | is an HTML page
            GGUF and so on                             | is a GGUF file
            Entry not found                            | is not a safetensors or .pleat file
            ''                                         | it has 0 bytes
            """)
    void namesWhatIsThereInsteadOfWeights(String content, String words) throws IOException {
        Path path = Files.writeString(folder.resolve("model.safetensors"), content);
        assertThatThrownBy(() -> SafetensorsFile.open(path)).hasMessageContaining(words);
    }

    @Test
    void aFileThatShrinksWhileOpenIsAnError() throws IOException {
        Path path = file("{\"a\":{\"dtype\":\"F32\",\"shape\":[2],\"data_offsets\":[0,8]}}", 8);
        try (SafetensorsFile file = SafetensorsFile.open(path);
                FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE)) {
            channel.truncate(channel.size() - 1);
            assertThatThrownBy(file.tensor("a")::floats).hasMessageContaining("cut short while it was being read");
        }
    }

    @Test
    void aWriteThatFailsLeavesTheOldFileAndNothingElse() throws IOException {
        Path path = Files.writeString(folder.resolve("old"), "precious");
        SafetensorsWriter failing = new SafetensorsWriter().tensor("a", DataType.U8, new long[] {8}, sink -> {
            sink.write(ByteBuffer.allocate(4));
            throw new IOException("No space left on device");
        });
        SafetensorsWriter tooShort = new SafetensorsWriter().tensor("a", DataType.U8, new long[] {8}, sink -> {});
        assertThatThrownBy(() -> failing.writeTo(path)).hasMessageContaining(path + ": No space left on device");
        assertThatThrownBy(() -> tooShort.writeTo(path)).hasMessageContaining("wrong number of bytes");
        assertThat(path).hasContent("precious");
        assertThat(folder.toFile().list()).containsExactly("old");
    }

    @Test
    void aWrittenFileHasOrdinaryPermissions() throws IOException {
        assumeTrue(Files.getFileAttributeView(folder, PosixFileAttributeView.class) != null, "needs POSIX permissions");
        new SafetensorsWriter().writeTo(folder.resolve("written"));
        assertThat(Files.getPosixFilePermissions(folder.resolve("written")))
                .isEqualTo(Files.getPosixFilePermissions(Files.createFile(folder.resolve("plain"))));
    }
}
