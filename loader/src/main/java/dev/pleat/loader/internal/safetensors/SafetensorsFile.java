package dev.pleat.loader.internal.safetensors;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.Impostor;
import dev.pleat.loader.internal.file.Region;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Collections;
import java.util.Map;

/** An open safetensors file whose header has been checked against its length. Threads may share it. */
public final class SafetensorsFile implements AutoCloseable {
    private final Region region;
    private final boolean ownsChannel;
    private final Header header;

    private SafetensorsFile(Region region, boolean ownsChannel) {
        this.region = region;
        this.ownsChannel = ownsChannel;
        header = new Header(region);
    }

    public static SafetensorsFile open(Path path) {
        Impostor.requireFile(path);
        try {
            FileChannel channel = FileChannel.open(path, StandardOpenOption.READ);
            try {
                return new SafetensorsFile(new Region(path.toString(), channel, 0, channel.size()), true);
            } catch (IOException | RuntimeException e) {
                channel.close();
                throw e;
            }
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }

    /** A file within another, such as an asset in an APK. The channel stays the caller's to close. */
    public static SafetensorsFile open(String name, FileChannel channel, long offset, long length) {
        try {
            long size = channel.size();
            if (offset < 0 || length < 0 || length > size - offset) {
                throw new PleatException(name + " is said to take " + Header.grouped(length) + " bytes from byte "
                        + Header.grouped(offset) + ", but its container has " + Header.grouped(size)
                        + ". Check the offset and length.");
            }
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
        return new SafetensorsFile(new Region(name, channel, offset, length), false);
    }

    /** What to call it in messages. */
    public String name() {
        return region.file();
    }

    public Map<String, String> metadata() {
        return Collections.unmodifiableMap(header.metadata);
    }

    /** Every tensor by name, in the order of their bytes. */
    public Map<String, StoredTensor> tensors() {
        return Collections.unmodifiableMap(header.tensors);
    }

    /** A tensor that must be there. */
    public StoredTensor tensor(String name) {
        StoredTensor tensor = header.tensors.get(name);
        if (tensor == null) {
            throw new PleatException(name() + " has no tensor " + name + ".");
        }
        return tensor;
    }

    @Override
    public void close() {
        try {
            if (ownsChannel) {
                region.channel().close();
            }
        } catch (IOException e) {
            throw FileFailure.reading(name(), e);
        }
    }
}
