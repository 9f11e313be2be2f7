package dev.pleat.compress.internal.algebra;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.io.InputStream;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Finds and loads the OpenBLAS that org.bytedeco builds. Only its native files are used, so none of it is compiled in. */
@SuppressWarnings("restricted")
public final class OpenBlas {
    /** What any platform's build needs, each file after those that it depends on. OpenBLAS itself is the last there. */
    private static final List<String> FILES = List.of(
            "libgcc_s.1.dylib",
            "libgcc_s.1.1.dylib",
            "libquadmath.0.dylib",
            "libgfortran.5.dylib",
            "libgfortran.dylib",
            "libopenblas.0.dylib",
            "libquadmath.so.0",
            "libgfortran.so.5",
            "libopenblas.so.0",
            "libopenblas.dll");

    private static @Nullable SymbolLookup library;

    private OpenBlas() {}

    /** Loads the library unless it has been, and names the kernels that it chose, such as {@code SkylakeX}. */
    public static String require() {
        MethodHandle name = function("openblas_get_corename", FunctionDescriptor.of(ADDRESS));
        return ((MemorySegment) invoke(name)).reinterpret(Long.MAX_VALUE).getString(0);
    }

    static synchronized MethodHandle function(String name, FunctionDescriptor type, Linker.Option... options) {
        if (library == null) {
            library = load(OpenBlas.class.getClassLoader());
            invoke(function("openblas_set_num_threads", FunctionDescriptor.ofVoid(JAVA_INT)), 1);
        }
        return Linker.nativeLinker().downcallHandle(library.findOrThrow(name), type, options);
    }

    static Object invoke(MethodHandle function, Object... arguments) {
        try {
            return function.invokeWithArguments(arguments);
        } catch (Throwable failure) {
            throw unexpected(failure);
        }
    }

    static RuntimeException unexpected(Throwable failure) {
        if (failure instanceof Error error) {
            throw error;
        }
        return new IllegalStateException("A call to OpenBLAS failed", failure);
    }

    static SymbolLookup load(ClassLoader loader) {
        Map<String, URL> files = new LinkedHashMap<>();
        for (String name : FILES) {
            URL file = loader.getResource("org/bytedeco/openblas/" + platform() + "/" + name);
            if (file != null) {
                files.put(name, file);
            }
        }
        if (files.keySet().stream().noneMatch(name -> name.startsWith("libopenblas"))) {
            throw new PleatException("This recipe needs OpenBLAS, and its build for " + platform()
                    + " is not on the class path. Run ./pleat compress where Maven can download it, or depend on"
                    + " org.bytedeco:openblas with that classifier.");
        }
        try {
            return unpack(files);
        } catch (IOException | IllegalArgumentException | IllegalCallerException e) {
            throw new PleatException(
                    "OpenBLAS cannot be loaded: " + e.getMessage() + ". It is unpacked in "
                            + System.getProperty("java.io.tmpdir")
                            + ", which must have room and allow programs to run; -Djava.io.tmpdir names another folder.",
                    e);
        }
    }

    private static SymbolLookup unpack(Map<String, URL> files) throws IOException {
        Path folder = Files.createTempDirectory("pleat-openblas");
        folder.toFile().deleteOnExit();
        for (Map.Entry<String, URL> file : files.entrySet()) {
            folder.resolve(file.getKey()).toFile().deleteOnExit();
            try (InputStream content = file.getValue().openStream()) {
                Files.copy(content, folder.resolve(file.getKey()));
            }
        }
        return files.keySet().stream()
                .map(name -> SymbolLookup.libraryLookup(folder.resolve(name), Arena.global()))
                .toList()
                .getLast();
    }

    private static String platform() {
        String system = System.getProperty("os.name").toLowerCase(Locale.ROOT);
        String processor = System.getProperty("os.arch");
        return (system.startsWith("mac") ? "macosx" : system.startsWith("windows") ? "windows" : system) + "-"
                + processor.replace("amd64", "x86_64").replace("aarch64", "arm64");
    }
}
