package dev.pleat.compress.internal.storage;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.CRC32;
import java.util.zip.CheckedInputStream;
import java.util.zip.CheckedOutputStream;

/** A symmetric matrix in a journal: its size, each row up to the diagonal, and a checksum of both. */
final class GramFile {
    private static final int BUFFER_BYTES = 1 << 16;

    private GramFile() {}

    static void write(Matrix matrix, Path file) {
        try (PendingFile pending = PendingFile.create(file)) {
            CheckedOutputStream checked = new CheckedOutputStream(
                    new BufferedOutputStream(Channels.newOutputStream(pending.channel()), BUFFER_BYTES), new CRC32());
            DataOutputStream output = new DataOutputStream(checked);
            output.writeInt(matrix.rows());
            ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * matrix.rows()).order(LITTLE_ENDIAN);
            for (int row = 0; row < matrix.rows(); row++) {
                bytes.asFloatBuffer().put(matrix.values(), row * matrix.rows(), row + 1);
                output.write(bytes.array(), 0, Float.BYTES * (row + 1));
            }
            output.writeLong(checked.getChecksum().getValue());
            output.flush();
            pending.commit();
        } catch (IOException e) {
            throw FileFailure.writing(file.toString(), e);
        }
    }

    static Matrix read(Path file) {
        try (CheckedInputStream checked = new CheckedInputStream(
                new BufferedInputStream(Files.newInputStream(file), BUFFER_BYTES), new CRC32())) {
            DataInputStream input = new DataInputStream(checked);
            int size = input.readInt();
            if (size < 1 || size * (size + 1L) / 2 != (Files.size(file) - Integer.BYTES - Long.BYTES) / Float.BYTES) {
                throw new PleatException(file + " has the wrong length.");
            }
            Matrix matrix = new Matrix(size, size);
            ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * size).order(LITTLE_ENDIAN);
            for (int row = 0; row < size; row++) {
                input.readFully(bytes.array(), 0, Float.BYTES * (row + 1));
                bytes.asFloatBuffer().get(matrix.values(), row * size, row + 1);
            }
            if (checked.getChecksum().getValue() != input.readLong()) {
                throw new PleatException(file + " fails its checksum.");
            }
            return matrix.mirrorLower();
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
    }
}
