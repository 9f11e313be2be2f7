package dev.pleat.api;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.api.Declaration.Kind;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Asks for a comment wherever one would not merely repeat another, or the name. */
class JavadocTest {
    private static final Set<String> CONVENTIONAL = Set.of("builder", "toBuilder", "build");

    @Test
    void everyPublicTypeAndMemberIsDescribed() throws IOException {
        List<Declaration> api = new ArrayList<>();
        for (Library library : Library.all()) {
            api.addAll(ApiReader.read(library.apiSources()));
        }
        assertThat(api).isNotEmpty();
        assertThat(api.stream()
                        .filter(declaration -> !isDescribed(declaration, api))
                        .map(declaration -> "\n" + declaration.owner() + ": " + declaration.signature()))
                .as("These need Javadoc")
                .isEmpty();
    }

    private static boolean isDescribed(Declaration declaration, List<Declaration> api) {
        if (declaration.kind() == Kind.TYPE) {
            return declaration.described();
        }
        // An overload shares its comment, a constructor its type's, and an option's getter that of the builder's
        // setter.
        Set<String> owners = Set.of(declaration.owner(), declaration.owner() + ".Builder");
        return CONVENTIONAL.contains(declaration.name())
                || api.stream()
                        .filter(Declaration::described)
                        .anyMatch(other -> (other.name().equals(declaration.name()) && owners.contains(other.owner()))
                                || isNamedForItsParameter(declaration, other));
    }

    /** As {@code progressListener(ProgressListener)} is, whose parameter's type says it all. */
    private static boolean isNamedForItsParameter(Declaration method, Declaration type) {
        return type.kind() == Kind.TYPE
                && type.name().equalsIgnoreCase(method.name())
                && method.signature().matches(".*\\(([\\w.]+\\.)?" + type.name() + "\\)");
    }
}
