package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.loader.internal.tensor.Tensor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** The bytes of an open file from an offset on. Threads may share it. */
record FileBytes(String name, FileChannel channel, long offset) implements Tensor.Bytes {
    @Override
    public void read(long from, ByteBuffer target) {
        try {
            for (long at = offset + from; target.hasRemaining(); ) {
                int count = channel.read(target, at);
                if (count < 0) {
                    throw new PleatException(name + " was cut short while it was being read. Download it again.");
                }
                at += count;
            }
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
    }

    @Override
    public ByteBuffer map(Memory memory, int length) {
        try {
            return memory.map(channel, offset, length);
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
    }
}
