/** The one module that an application requires. The others are automatic modules, which cannot name what they need. */
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"})
module dev.pleat {
    requires transitive dev.pleat.kernels;
    requires transitive dev.pleat.loader;
    requires transitive dev.pleat.runtime;
    requires transitive org.jspecify;
    requires com.google.gson;
    requires dev.pleat.kernels.c;
    requires dev.pleat.kernels.gpu;
    requires dev.pleat.kernels.panama;
    requires dev.pleat.kernels.vector;
    requires java.logging;
    requires jdk.management;
}
