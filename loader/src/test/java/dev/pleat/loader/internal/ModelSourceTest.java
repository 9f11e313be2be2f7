package dev.pleat.loader.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.factored.FactoredWriter;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.hub.Hub;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.AbstractThrowableAssert;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ModelSourceTest {
    private static final ReadOptions OPTIONS = new ReadOptions(1, 0, true);

    @TempDir
    private Path folder;

    private final List<String> asked = new ArrayList<>();

    private AbstractThrowableAssert<?, ?> refusalOf(String model) {
        return assertThatThrownBy(() -> ModelSource.read(model, OPTIONS, id -> {
                    asked.add(id);
                    throw new PleatException("The hub was asked.");
                }))
                .isInstanceOf(PleatException.class);
    }

    private Path file(String name, String content) throws IOException {
        return Files.writeString(folder.resolve(name), content, StandardCharsets.ISO_8859_1);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "model",
                "./absent/model",
                "/absent/model",
                "~/model",
                "absent/deeper/model",
                "absent/model/",
                "absent/model.gguf",
                "absent/model.PLEAT",
                "src/model", // a folder that exists where tests run
                "absent\0model"
            })
    void aMistypedPathIsNotSentToTheHub(String path) {
        refusalOf(path).hasMessageContaining("There is no file or folder " + path);
        assertThat(asked).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"owner/name", "owner/name-1.5B", "owner/name:a.gguf", "owner/a.gguf@main", "src/name@main"})
    void anIdThatIsNotOnTheDiskIs(String id) {
        refusalOf(id).hasMessage("The hub was asked.");
        assertThat(asked).containsExactly(id);
    }

    @Test
    void aFactoredCheckpointFromTheHubKeepsItsOrigin(@TempDir Path snapshot) {
        try (FormsModel sample = new FormsModel();
                PendingFolder pending = PendingFolder.create(snapshot)) {
            FactoredWriter.write(sample.stored, pending);
            try (StoredModel model = ModelSource.read("owner/factored", new ReadOptions(1, 0, true), id -> snapshot)) {
                assertThat(model.name()).isEqualTo("owner/factored");
                assertThat(model.origin()).isEqualTo(sample.stored.origin());
            }
        }
    }

    @Test
    void theDiskComesFirst() {
        assertThat(Hub.isReference("src/main")).isTrue();
        refusalOf("src/main").hasMessageContaining("config.json");
        refusalOf("").hasMessageContaining("empty");
        assertThat(asked).isEmpty();
    }

    @Test
    void theFormatIsJudgedByContent() throws IOException {
        assertThat(ModelFormat.of(file("a.pleat", "GGUF\3\0\0\0"))).isEqualTo(ModelFormat.GGUF);
        assertThat(ModelFormat.of(file("a.onnx", "\b\0\0\0\0\0\0\0{}      "))).isEqualTo(ModelFormat.PLEAT);
        assertThat(ModelFormat.of(file("0a1b", "\200\0\0\0\0\0\0\0{"))).isEqualTo(ModelFormat.PLEAT);
        assertThat(ModelFormat.of(Files.createDirectory(folder.resolve("a.gguf"))))
                .isEqualTo(ModelFormat.CHECKPOINT);
    }

    @Test
    void whatIsNotAModelIsRefusedForWhatItIs() throws IOException {
        Map<Path, String> reasons = Map.of(
                file("model.onnx", "\b\t\22\7pytorch"), "is an ONNX file",
                file("pytorch_model.bin", "PK\3\4"), "is a PyTorch pickle",
                file("old", "\200\2\212"), "is a PyTorch pickle",
                file("empty.gguf", ""), "is empty",
                file("pointer.gguf", "version https://git-lfs.github.com/spec/v1\n"), "is a Git LFS pointer",
                file("page.gguf", "<!doctype html>"), "is a web page",
                file("config.json", "{}"), "is only part of a checkpoint",
                file("zeros.pleat", "\0".repeat(64)), "does not start as its format does",
                file("notes.txt", "Dear diary"), "is not a model");
        reasons.forEach((file, reason) -> refusalOf(file.toString()).hasMessageStartingWith(file + " " + reason));
    }
}
