package dev.pleat.kernels.gpu.internal;

import java.util.HashMap;
import java.util.Map;

/** The kernels of one .cl file under one set of macros. Each is built when it is first wanted. */
final class KernelFile {
    private final Programs programs;
    private final String macros;
    private final String file;
    private final Map<String, Kernel> built = new HashMap<>();

    KernelFile(Programs programs, String macros, String file) {
        this.programs = programs;
        this.macros = macros;
        this.file = file;
    }

    /** The kernel, ready for its first argument. */
    Kernel kernel(String name) {
        return built.computeIfAbsent(name, this::build).with();
    }

    private Kernel build(String name) {
        return programs.kernel(name, "", macros + Programs.source(file), Programs.USUAL_LANES);
    }
}
