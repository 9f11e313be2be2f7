package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** A document kept outside the heap, so that a model's tokenizer does not depend on a file that may change or go. */
public final class HeldDocument {
    private static final int CHUNK_BYTES = 1 << 18;
    private static final int COPY_BYTES = 1 << 16;

    /** Writes the document. */
    @FunctionalInterface
    public interface Source {
        void writeTo(OutputStream out) throws IOException;
    }

    private final List<ByteBuffer> chunks = new ArrayList<>();
    private long length;

    private HeldDocument() {}

    public static TokenizerFile tokenizer(String name, TokenizerFile.Format format, Memory memory, Source source) {
        HeldDocument document = new HeldDocument();
        try {
            source.writeTo(document.new Appender(memory));
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
        return new TokenizerFile(name, format, () -> document.new Scanner());
    }

    public static TokenizerFile copy(TokenizerFile file, Memory memory) {
        return tokenizer(file.name(), file.format(), memory, out -> {
            byte[] piece = new byte[COPY_BYTES];
            try (InputStream in = file.content().open()) {
                for (int count = in.read(piece); count >= 0; count = in.read(piece)) {
                    out.write(piece, 0, count);
                }
            }
        });
    }

    /** A view of a chunk from a byte of the document on. */
    private ByteBuffer from(long position) {
        ByteBuffer view = chunks.get((int) (position / CHUNK_BYTES)).duplicate();
        ((java.nio.Buffer) view).position((int) (position % CHUNK_BYTES));
        return view;
    }

    private final class Appender extends OutputStream {
        private final Memory memory;

        Appender(Memory memory) {
            this.memory = memory;
        }

        @Override
        public void write(int value) {
            write(new byte[] {(byte) value}, 0, 1);
        }

        @Override
        public void write(byte[] bytes, int offset, int count) {
            for (int done = 0, step; done < count; done += step, length += step) {
                if (length % CHUNK_BYTES == 0) {
                    chunks.add(memory.allocate(CHUNK_BYTES));
                }
                ByteBuffer rest = from(length);
                step = Math.min(count - done, rest.remaining());
                rest.put(bytes, offset + done, step);
            }
        }
    }

    private final class Scanner extends InputStream {
        private long position;

        @Override
        public int read() {
            return position == length ? -1 : from(position++).get() & 0xFF;
        }

        @Override
        public int read(byte[] bytes, int offset, int count) {
            if (position == length) {
                return count == 0 ? 0 : -1;
            }
            ByteBuffer rest = from(position);
            int step = (int) Math.min(Math.min(count, rest.remaining()), length - position);
            rest.get(bytes, offset, step);
            position += step;
            return step;
        }
    }
}
