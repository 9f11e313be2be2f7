package dev.pleat.loader.internal.pleatfile;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Iterator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PleatFileTest {
    private static final ReadOptions AS_STORED = new ReadOptions(2, 0, true);

    private final SampleModel sample = new SampleModel();

    @TempDir
    Path folder;

    private Path file;

    @BeforeEach
    void write() {
        file = folder.resolve("sample.pleat");
        PleatFileWriter.write(sample.stored, file);
    }

    @AfterEach
    void close() {
        sample.stored.close();
    }

    @Test
    void everyPartComesBack() throws IOException {
        try (StoredModel model = PleatFileReader.read(file, AS_STORED)) {
            assertIsSample(model);
        }
    }

    @Test
    void aFileOfTheFirstReleaseStillOpens() throws Exception {
        Path fixture =
                Path.of(PleatFileTest.class.getResource("version-1.pleat").toURI());
        try (StoredModel model = PleatFileReader.read(fixture, AS_STORED)) {
            assertIsSample(model);
        }
    }

    @Test
    void sharedPartsAreStoredOnceAndStayShared() throws IOException {
        long padding = 63L * sample.stored.transformer().matrices().size();
        long rotaryAndTokenizer = 16L + SampleModel.TOKENIZER.getBytes(UTF_8).length;
        assertThat(new EditedFile(Files.readAllBytes(file)).data.length - rotaryAndTokenizer)
                .isBetween(
                        sample.stored.transformer().weightBytes(),
                        sample.stored.transformer().weightBytes() + padding);
        try (StoredModel model = PleatFileReader.read(file, AS_STORED)) {
            Transformer transformer = model.transformer();
            Attention first = transformer.blocks().get(0).attention().sublayer();
            Attention second = transformer.blocks().get(1).attention().sublayer();
            assertThat(transformer.head().form().matrices().get(1))
                    .isSameAs(transformer.embedding().tokens());
            assertThat(second.query().form().parts().get(0))
                    .isEqualTo(second.key().form().parts().get(0));
            assertThat(second.rotary()).isSameAs(first.rotary());
        }
    }

    @Test
    void matricesAreMappedAtMultiplesOf64() {
        try (StoredModel model = PleatFileReader.read(file, AS_STORED)) {
            assertThat(model.transformer().matrices()).allSatisfy(matrix -> {
                assertThat(matrix.slabs().get(0).isReadOnly()).isTrue();
                assertThat(matrix.slabs().get(0).alignmentOffset(0, 64)).isZero();
            });
        }
    }

    @Test
    void anOpenModelCanBeWrittenAgainToTheSameBytes() {
        try (StoredModel model = PleatFileReader.read(file, AS_STORED)) {
            PleatFileWriter.write(model, folder.resolve("again.pleat"));
        }
        assertThat(folder.resolve("again.pleat")).hasSameBinaryContentAs(file);
    }

    @Test
    void aFileWithinAnotherOutlivesItsChannelAndGivesTheSameLogits() throws IOException {
        Path container = Files.write(folder.resolve("app.apk"), new byte[4100]);
        Files.write(container, Files.readAllBytes(file), StandardOpenOption.APPEND);
        Files.write(container, new byte[77], StandardOpenOption.APPEND);
        long length = Files.size(file);
        StoredModel model;
        try (FileChannel channel = FileChannel.open(container)) {
            assertThatThrownBy(() -> PleatFileReader.read("asset", channel, 4101, length, AS_STORED))
                    .hasMessageContaining("not a multiple of 4");
            assertThatThrownBy(() -> PleatFileReader.read("asset", channel, 4100, length + 78, AS_STORED))
                    .hasMessageContaining("Check the offset and length");
            model = PleatFileReader.read("asset", channel, 4100, length, AS_STORED);
            assertThat(channel.isOpen()).isTrue();
        }
        try (model) {
            assertIsSample(model);
            assertThat(logits(model.transformer())).containsExactly(logits(sample.stored.transformer()));
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 4, 8})
    void quantizingWhileOpeningFollowsTheOneRule(int bits) {
        Transformer expected = Quantization.of(bits).apply(sample.stored.transformer(), sample.stored.memory(), 1);
        try (StoredModel model = PleatFileReader.read(file, new ReadOptions(2, bits, true))) {
            assertSameParts(model.transformer(), expected);
            assertThat(model.transformer().weightBytes())
                    .isNotEqualTo(sample.stored.transformer().weightBytes());
        }
    }

    @Test
    void aFileOfFiveGigabytesOpensWithAlmostNoHeap() throws IOException {
        int rows = 110_000_000;
        Path large = withPositionRows(rows);
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        try (StoredModel model = PleatFileReader.read(large, new ReadOptions(1, 0, false))) {
            assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(16_000_000);
            Packed positions = model.transformer().embedding().positions();
            float[] last = new float[positions.depth()];
            positions.reader().read(rows - 1, last);
            assertThat(positions.bytes()).isGreaterThan(1L << 32);
            assertThat(last).endsWith(0, 1.5f);
            assertThat(logits(model.transformer())).containsExactly(logits(sample.stored.transformer()));
        }
    }

    /** A sparse file in which the position table goes on with zeros, and ends in 1.5. */
    private Path withPositionRows(int rows) throws IOException {
        EditedFile edited = new EditedFile(Files.readAllBytes(file));
        edited.manifest
                .getAsJsonObject("matrices")
                .getAsJsonObject("embedding.positions")
                .addProperty("rows", rows);
        JsonObject table = edited.header.getAsJsonObject("embedding.positions");
        int end = table.getAsJsonArray("data_offsets").get(1).getAsInt();
        long growth = 48L * rows - table.getAsJsonArray("shape").get(0).getAsLong();
        table.getAsJsonArray("shape").set(0, new JsonPrimitive(48L * rows));
        for (String name : edited.manifest.getAsJsonObject("storage").keySet()) {
            JsonArray offsets = edited.header.getAsJsonObject(name).getAsJsonArray("data_offsets");
            for (int i = 0; i < 2; i++) {
                long offset = offsets.get(i).getAsLong();
                offsets.set(i, new JsonPrimitive(offset < end ? offset : offset + growth));
            }
        }
        Path large = folder.resolve("large.pleat");
        try (FileChannel channel = FileChannel.open(
                large, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE, StandardOpenOption.SPARSE)) {
            channel.write(ByteBuffer.wrap(edited.start(edited.manifest.toString())));
            channel.write(ByteBuffer.wrap(edited.data, 0, end));
            channel.position(channel.position() + growth - 2);
            channel.write(ByteBuffer.wrap(new byte[] {(byte) 0xC0, 0x3F}));
            channel.write(ByteBuffer.wrap(edited.data, end, edited.data.length - end));
        }
        return large;
    }

    private void assertIsSample(StoredModel model) throws IOException {
        assertSameParts(model.transformer(), sample.stored.transformer());
        Iterator<Packed> originals = sample.stored.transformer().matrices().iterator();
        for (Packed matrix : model.transformer().matrices()) {
            float[][] expected = sample.values(originals.next());
            float[] values = new float[matrix.depth()];
            for (int row = 0; row < matrix.rows(); row++) {
                matrix.reader().read(row, values);
                assertThat(Arrays.copyOf(values, matrix.columns()))
                        .as("row %d of %s", row, matrix)
                        .containsExactly(expected[row], within(0f));
            }
        }
        assertThat(model.origin()).isEqualTo(sample.stored.origin());
        assertThat(model.text())
                .usingRecursiveComparison()
                .ignoringFields("tokenizer.name", "tokenizer.content")
                .isEqualTo(sample.stored.text());
        try (InputStream tokenizer = model.text().tokenizer().content().open()) {
            assertThat(new String(tokenizer.readAllBytes(), UTF_8)).isEqualTo(SampleModel.TOKENIZER);
        }
    }

    private static void assertSameParts(Transformer actual, Transformer expected) {
        assertThat(actual.matrices()).hasSameSizeAs(expected.matrices());
        assertThat(actual)
                .usingRecursiveComparison()
                .withEqualsForType(
                        (one, other) ->
                                one.shape().equals(other.shape()) && one.slabs().equals(other.slabs()),
                        Packed.class)
                .isEqualTo(expected);
    }

    static float[] logits(Transformer model) {
        float[] logits = new float[model.vocabularySize()];
        try (Engine engine = new Engine(model, Devices.open(Backend.AUTO, 1), 8);
                Sequence sequence = engine.newSequence()) {
            engine.forward(new Batch().add(sequence, new int[] {3, 1, 4, 15}, 0, 4, Batch.Phase.PROMPT, logits));
        }
        assertThat(logits).doesNotContain(Float.NaN, 0f);
        return logits;
    }
}
