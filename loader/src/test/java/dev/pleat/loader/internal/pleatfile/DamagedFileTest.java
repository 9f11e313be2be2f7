package dev.pleat.loader.internal.pleatfile;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DamagedFileTest {
    @TempDir
    Path folder;

    private Path file;
    private byte[] bytes;

    @BeforeEach
    void write() throws IOException {
        file = folder.resolve("sample.pleat");
        try (StoredModel model = new SampleModel().stored) {
            PleatFileWriter.write(model, file);
        }
        bytes = Files.readAllBytes(file);
    }

    private void open(int bits, boolean verify) {
        PleatFileReader.read(file, new ReadOptions(2, bits, verify)).close();
    }

    private void assertRefused(int bits, String... words) {
        assertThatThrownBy(() -> open(bits, true))
                .isInstanceOf(PleatException.class)
                .hasMessageStartingWith(file.toString())
                .hasMessageContainingAll(words);
    }

    private void writeFlipped(int at, int bit) throws IOException {
        byte[] damaged = bytes.clone();
        damaged[at] ^= (byte) (1 << bit);
        Files.write(file, damaged);
    }

    @Test
    void aFileCutAnywhereIsRefused() throws IOException {
        for (int length = bytes.length - 1; length >= 0; length -= length < 300 ? 3 : 293) {
            Files.write(file, Arrays.copyOf(bytes, length));
            assertRefused(0, "cut short");
        }
    }

    @Test
    void aFlippedBitInTheHeaderIsRefused() throws IOException {
        int header = bytes.length - new EditedFile(bytes).data.length;
        Random random = new Random(1);
        for (int trial = 0; trial < 400; trial++) {
            writeFlipped(random.nextInt(header), random.nextInt(8));
            assertRefused(0, ". ");
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 2})
    void aFlippedBitInAnyTensorIsRefusedByName(int bits) throws IOException {
        EditedFile parts = new EditedFile(bytes);
        for (String name : parts.manifest.getAsJsonObject("storage").keySet()) {
            JsonArray offsets = parts.header.getAsJsonObject(name).getAsJsonArray("data_offsets");
            for (int at : new int[] {offsets.get(0).getAsInt(), offsets.get(1).getAsInt() - 1}) {
                writeFlipped(bytes.length - parts.data.length + at, 0);
                assertRefused(bits, "tensor " + name + " does not match its checksum");
            }
        }
    }

    @Test
    void tensorsAreNotCheckedIfTheCallerOptsOut() throws IOException {
        writeFlipped(bytes.length - new EditedFile(bytes).data.length, 0);
        assertThatCode(() -> open(0, false)).doesNotThrowAnyException();
    }

    @Test
    void plainSafetensorsIsToldApart() {
        new SafetensorsWriter().metadata("format", "pt").writeTo(file);
        assertRefused(0, "not a .pleat file");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            "version":1          | "version":2,"novel":1 | has manifest version 2, but this Pleat reads up to version 1
            "version":1          | "version":1,"version":1 | not well-formed
            "type":"chain"       | "type":"braid"        | form 'braid' at the manifest's transformer.blocks[0].mlp
            "type":"integer"     | "type":"lattice"      | encoding 'lattice' at the manifest's matrices.blocks.0
            "format":"f16"       | "format":"f12"        | float format 'f12'
            "activation":"silu"  | "activation":"mish"   | activation 'mish'
            "layout":1           | "layout":99           | layout version '99'
            "tokenizer-json"     | "morse"               | tokenizer format 'morse'
            "rows":21            | "rows":33             | does not hold an aligned 33x10 f16 matrix
            "rows":21            | "rows":21.5           | should be a whole number from 1 to
            "bits":8             | "bits":9              | integers have 2 to 8 bits, not 9
            [1,0,1]              | [1,0,2]               | one of the 2 key-value heads
            "contextLength":17   | "contextLength":18    | room for 1 to 17 positions
            "stopTokens":[2,20]  | "stopTokens":[2,21]   | text.stopTokens[1] should be a whole number from 0 to 20
            "temperature":0.7    | "temperature":-1      | Temperature must be 0 or more
            "scale":1.5          | "scale":1e99          | scale Infinity
            ,"bias":"finalNorm.bias" | ``                | storage.finalNorm.bias is not used
            "gain":"finalNorm.gain" | "gain":"tokenizer" | lacks the F32 tensor tokenizer
            """)
    void aManifestThatCannotBeFollowedIsRefusedByName(String before, String after, String words) throws IOException {
        EditedFile edited = new EditedFile(bytes);
        assertThat(edited.manifest.toString()).contains(before);
        edited.write(file, edited.manifest.toString().replace(before, after));
        assertRefused(0, words);
    }

    @Test
    void anUnknownKeyIsRefusedWhereverItIs() throws IOException {
        EditedFile edited = new EditedFile(bytes);
        for (JsonObject object : objects(edited.manifest)) {
            object.add("novel", new JsonObject());
            edited.write(file, edited.manifest.toString());
            assertRefused(0, "novel");
            object.remove("novel");
        }
    }

    @Test
    void anyValueInAnyFieldIsRefusedOrRuns() throws IOException {
        List<String> values = List.of(
                "null",
                "0",
                "-1",
                "1",
                "3",
                "64",
                "2147483647",
                "1e40",
                "0.5",
                "true",
                "[]",
                "[-1]",
                "{}",
                "\"\"",
                "\"finalNorm.gain\"",
                "\"embedding.tokens\"",
                "\"embedding.positions\"");
        EditedFile edited = new EditedFile(bytes);
        Random random = new Random(2);
        int refused = 0;
        int ran = 0;
        for (JsonObject object : objects(edited.manifest)) {
            for (String key : List.copyOf(object.keySet())) {
                JsonElement original = object.get(key);
                object.add(key, JsonParser.parseString(values.get(random.nextInt(values.size()))));
                edited.write(file, edited.manifest.toString());
                object.add(key, original);
                try (StoredModel model = PleatFileReader.read(file, new ReadOptions(1, 0, true))) {
                    if (model.transformer().contextLength() >= 8) {
                        PleatFileTest.logits(model.transformer());
                        ran++;
                    }
                } catch (PleatException e) {
                    assertThat(e).hasMessageStartingWith(file.toString());
                    refused++;
                }
            }
        }
        assertThat(ran).isPositive().isLessThan(refused);
    }

    /** Every object but the template's variables, which may hold anything. */
    private static List<JsonObject> objects(JsonElement element) {
        List<JsonObject> found = new ArrayList<>();
        if (element instanceof JsonArray array) {
            array.forEach(item -> found.addAll(objects(item)));
        } else if (element instanceof JsonObject object) {
            found.add(object);
            object.asMap()
                    .forEach(
                            (key, value) -> found.addAll(key.equals("templateVariables") ? List.of() : objects(value)));
        }
        return found;
    }
}
