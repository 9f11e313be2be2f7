package dev.pleat.api;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CompatibilityTest {
    private static final String REMEDY =
            "The public API has changed. If that is meant, run api/update and commit the result";

    @Test
    void theApiAndTheModuleNamesAreAsRecorded() throws IOException {
        Map<Path, String> current = Signatures.ofTheSources();
        assertThat(Signatures.recorded()).as(REMEDY).containsExactlyInAnyOrderElementsOf(current.keySet());
        current.forEach((file, text) -> assertThat(file).as(REMEDY).hasContent(text));
    }

    @Test
    void theBomHasEveryPublishedLibraryAtThisVersion() {
        Path bom = Library.ROOT.resolve("bom");
        assertThat(Library.elements(bom, "artifactId"))
                .filteredOn(name -> name.startsWith("pleat") && !name.equals("pleat-bom"))
                .containsExactlyInAnyOrderElementsOf(
                        Library.published().stream().map(Library::artifactId).toList());
        assertThat(Library.elements(bom, "version").getFirst())
                .isEqualTo(Library.elements(Library.ROOT, "version").getFirst());
    }

    @Test
    void theRecordHoldsWhatUsersCanDependOnAndNothingElse(@TempDir Path folder) throws IOException {
        Path source = Files.writeString(folder.resolve("Shelf.java"), """
                package shop;
                import java.util.List;
                public abstract class Shelf<T extends Number> extends Base implements Cloneable {
                    public static final int SIZE = 3;
                    int hidden;
                    protected abstract @Nullable <U> List<U> take(int count, String... names) throws Exception;
                    public synchronized void clear() {}
                    private void dust() {}
                    static class Hidden { public void unreachable() {} }
                    public enum Side { RIGHT, LEFT }
                    public sealed interface Item {
                        int weight();
                        private void secret() {}
                        record Box(int weight, @Nullable String label) implements Item {
                            public Box {}
                            public Box(int weight) { this(weight, null); }
                        }
                    }
                }
                """);
        assertThat(Signatures.print(ApiReader.read(List.of(source)))).isEqualTo("""

                abstract class shop.Shelf<T extends Number> extends Base implements Cloneable
                    static final int SIZE = 3
                    Shelf()
                    void clear()
                    protected abstract @Nullable <U> java.util.List<U> take(int, String...) throws Exception

                sealed interface shop.Shelf.Item
                    int weight()

                record shop.Shelf.Item.Box(int weight, @Nullable String label) implements Item
                    Box(int)

                enum shop.Shelf.Side
                    static final Side RIGHT
                    static final Side LEFT
                """);
    }
}
