package dev.pleat.android.internal;

import dev.pleat.kernels.c.internal.JniBinding;
import dev.pleat.kernels.internal.platform.FileMappings;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.platform.PlatformProvider;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** Android. It uses no class of the framework, so it also serves a process that is no app. */
public final class AndroidPlatform implements Platform {
    private static volatile double restShare;
    private static volatile Map<String, String> environment = System.getenv();

    /** For {@code ServiceLoader}. */
    public static final class Provider implements PlatformProvider {
        @Override
        public Platform load() {
            return new AndroidPlatform();
        }
    }

    private final int fastCores =
            Cores.fast(new File("/sys/devices/system/cpu"), Runtime.getRuntime().availableProcessors());

    static void restFor(double share) {
        restShare = share;
    }

    /** An app has no home folder. */
    public static void downloadTo(File folder) {
        environment = Collections.singletonMap("HF_HOME", folder.getPath());
    }

    @Override
    public Map<String, String> environment() {
        return environment;
    }

    @Override
    public Memory openMemory() {
        return new Mappings();
    }

    @Override
    public void spinWait() {}

    @Override
    public int fastCores() {
        return fastCores;
    }

    @Override
    public boolean isAndroid() {
        return true;
    }

    @Override
    public double restShare() {
        return restShare;
    }

    /**
     * Only a garbage collection unmaps a buffer, and a small heap may go long without one. So closing gives back the
     * pages that were written, which are those that the system cannot drop by itself.
     */
    private static final class Mappings implements Memory {
        private final Memory files = new FileMappings();
        private final List<ByteBuffer> written = new ArrayList<>();

        @Override
        public synchronized ByteBuffer allocate(int bytes) {
            ByteBuffer memory = files.allocate(bytes);
            written.add(memory);
            return memory;
        }

        @Override
        public ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException {
            return files.map(file, offset, bytes);
        }

        @Override
        public synchronized void close() {
            written.forEach(JniBinding::discard);
            written.clear();
        }
    }
}
