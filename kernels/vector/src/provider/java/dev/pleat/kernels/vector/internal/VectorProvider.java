package dev.pleat.kernels.vector.internal;

import com.sun.management.HotSpotDiagnosticMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.KernelProvider;
import dev.pleat.kernels.internal.cpu.KernelSet;
import java.lang.management.ManagementFactory;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Offers the Vector API kernels wherever the JIT turns them into vector instructions. Elsewhere they would crawl. */
public final class VectorProvider implements KernelProvider {
    /** For {@code ServiceLoader}. */
    public VectorProvider() {}

    @Override
    public Backend backend() {
        return Backend.VECTOR;
    }

    @Override
    public @Nullable String obstacle() {
        int version = Runtime.version().feature();
        if (version < 25) {
            return "this is Java " + version + ". Run on JDK 25 or later with --add-modules jdk.incubator.vector";
        }
        if (ModuleLayer.boot().findModule("jdk.incubator.vector").isEmpty()) {
            return "the Vector API is not loaded. Start Java with --add-modules jdk.incubator.vector";
        }
        String machine = System.getProperty("java.vm.name", "unknown");
        if (!machine.contains("Server VM")) {
            return machine + " does not compile vector operations. Use a HotSpot JVM";
        }
        if (ModuleLayer.boot().findModule("jdk.management").isEmpty()) {
            return "the JIT's settings cannot be read. Add the module jdk.management to the runtime image";
        }
        HotSpotDiagnosticMXBean options = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
        return compilerObstacle(name -> {
            try {
                return options.getVMOption(name).getValue();
            } catch (IllegalArgumentException absentOnThisProcessor) {
                return "";
            }
        });
    }

    /** Judges the JVM by its options, each of which is empty if it has no such option. */
    static @Nullable String compilerObstacle(UnaryOperator<String> option) {
        boolean stopsEarly = option.apply("TieredCompilation").equals("true")
                && option.apply("TieredStopAtLevel").matches("[0-3]");
        if (stopsEarly
                || option.apply("UseCompiler").equals("false")
                || option.apply("CompilationMode").equals("quick-only")
                || option.apply("NeverActAsServerClassMachine").equals("true")) {
            return "the optimizing compiler is off. Remove -XX:TieredStopAtLevel, -Xint or the like, which IDEs and"
                    + " development modes often add";
        }
        if (option.apply("UseJVMCICompiler").equals("true")) {
            return "the kernels are written for C2, and this JVM uses Graal. Add -XX:-UseJVMCICompiler";
        }
        if (option.apply("EnableVectorSupport").equals("false")) {
            return "-XX:-EnableVectorSupport turns vector instructions off. Remove it";
        }
        if (option.apply("UseAVX").matches("[01]") || option.apply("UseFMA").equals("false")) {
            return "this processor lacks AVX2 or fused multiply-add, or an option hides them";
        }
        if (option.apply("MaxVectorSize").matches("[0-8]")) {
            return "this processor has no vectors of 128 bits, or -XX:MaxVectorSize hides them";
        }
        return null;
    }

    @Override
    public KernelSet load() {
        try {
            return Class.forName("dev.pleat.kernels.vector.internal.VectorKernels")
                    .asSubclass(KernelSet.class)
                    .getConstructor()
                    .newInstance();
        } catch (ReflectiveOperationException e) {
            throw new PleatException("The pleat-kernels-vector jar is damaged: " + e + ". Fetch it again.", e);
        }
    }
}
