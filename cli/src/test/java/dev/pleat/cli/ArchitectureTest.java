package dev.pleat.cli;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.io.InputStream;
import java.lang.classfile.ClassFile;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The rules between modules. They are here because the command line is the one module that sees all the others. */
class ArchitectureTest {
    private static final String[] BACKENDS = {
        "dev.pleat.kernels.vector..", "dev.pleat.kernels.c..", "dev.pleat.kernels.gpu..", "dev.pleat.kernels.panama.."
    };

    private static final JavaClasses PLEAT = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .withImportOption(location -> !location.contains("-tests.jar"))
            .importPackages("dev.pleat");

    private static final DescribedPredicate<JavaClass> IN_A_17_MODULE = JavaClass.Predicates.resideInAnyPackage(
            "dev.pleat.kernels",
            "dev.pleat.kernels.internal..",
            "dev.pleat.kernels.c..",
            "dev.pleat.kernels.gpu..",
            "dev.pleat.runtime..",
            "dev.pleat.loader..",
            "dev.pleat.bench..");

    @Test
    void dependenciesPointOneWay() {
        layeredArchitecture()
                .consideringOnlyDependenciesInAnyPackage("dev.pleat..")
                .ensureAllClassesAreContainedInArchitecture()
                .layer("kernels")
                .definedBy("dev.pleat.kernels", "dev.pleat.kernels.internal..")
                .layer("backends")
                .definedBy(BACKENDS)
                .layer("runtime")
                .definedBy("dev.pleat.runtime..")
                .layer("loader")
                .definedBy("dev.pleat.loader..")
                .layer("tools")
                .definedBy("dev.pleat.compress..", "dev.pleat.bench..", "dev.pleat.server..")
                .layer("cli")
                .definedBy("dev.pleat.cli..")
                .whereLayer("kernels")
                .mayNotAccessAnyLayer()
                .whereLayer("backends")
                .mayOnlyAccessLayers("kernels")
                .whereLayer("runtime")
                .mayOnlyAccessLayers("kernels")
                .whereLayer("loader")
                .mayOnlyAccessLayers("kernels", "runtime")
                .whereLayer("tools")
                .mayOnlyAccessLayers("kernels", "runtime", "loader")
                .whereLayer("cli")
                .mayOnlyAccessLayers("kernels", "runtime", "loader", "tools")
                .check(PLEAT);
    }

    @Test
    void androidModulesMentionNeitherMemorySegmentsNorTheVectorApi() {
        noClasses()
                .that(IN_A_17_MODULE)
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("java.lang.foreign..", "jdk.incubator..")
                .check(PLEAT);
    }

    @Test
    void androidModulesAndServiceProvidersLoadOnJava17() {
        List<JavaClass> classes = PLEAT.stream()
                .filter(type -> IN_A_17_MODULE.test(type)
                        || type.getRawInterfaces().stream()
                                .anyMatch(face -> face.getName().matches("dev\\.pleat\\..*Provider")))
                .toList();
        assertThat(classes).isNotEmpty().allSatisfy(type -> {
            try (InputStream bytes =
                    ClassLoader.getSystemResourceAsStream(type.getName().replace('.', '/') + ".class")) {
                assertThat(ClassFile.of().parse(bytes.readAllBytes()).majorVersion())
                        .as(type.getName())
                        .isEqualTo(ClassFile.JAVA_17_VERSION);
            }
        });
    }

    @Test
    void thePublicApiExposesOnlyItselfAndTheJdk() {
        List<JavaClass> api = PLEAT.stream().filter(ArchitectureTest::isApi).toList();
        assertThat(api)
                .isNotEmpty()
                .allSatisfy(type -> assertThat(exposedBy(type))
                        .as("what " + type.getName() + " exposes")
                        .allMatch(exposed ->
                                exposed.isPrimitive() || exposed.getName().startsWith("java.") || isApi(exposed)));
    }

    private static boolean isApi(JavaClass type) {
        return type.getName().startsWith("dev.pleat.")
                && !type.getName().contains(".internal.")
                && isVisible(type.getModifiers())
                && type.getEnclosingClass().map(ArchitectureTest::isApi).orElse(true);
    }

    private static boolean isVisible(Set<JavaModifier> modifiers) {
        return modifiers.contains(JavaModifier.PUBLIC) || modifiers.contains(JavaModifier.PROTECTED);
    }

    /** The classes in a type's supertypes and visible signatures, type arguments included. */
    private static Stream<JavaClass> exposedBy(JavaClass type) {
        Set<JavaClass> exposed = new HashSet<>();
        type.getSuperclass().ifPresent(parent -> exposed.addAll(parent.getAllInvolvedRawTypes()));
        type.getInterfaces().forEach(parent -> exposed.addAll(parent.getAllInvolvedRawTypes()));
        type.getMembers().stream()
                .filter(member -> isVisible(member.getModifiers()))
                .forEach(member -> exposed.addAll(member.getAllInvolvedRawTypes()));
        return exposed.stream().map(JavaClass::getBaseComponentType);
    }
}
