package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.model.Sequence;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.CRC32;
import java.util.zip.CheckedOutputStream;

/**
 * A saved conversation. Big-endian: the magic, a version, the model's fingerprint, the messages, the sequence, and the
 * CRC-32 of all before it. A text is its length and its UTF-16 code units, so that any string survives. Version 1 has no
 * calls or call ids in its messages.
 */
final class ConversationFile {
    private static final long MAGIC = 0x504C_4541_5443_4854L; // PLEATCHT
    private static final int VERSION = 2;
    private static final int BUFFER_BYTES = 1 << 16;

    private ConversationFile() {}

    static void write(Path file, String fingerprint, List<Message> history, Sequence sequence) {
        Path folder = file.toAbsolutePath().getParent();
        if (folder == null || Files.isDirectory(file)) {
            throw new PleatException(file + " is a folder. Name a file to save the conversation in.");
        }
        try {
            Path partial = Files.createTempFile(folder, ".conversation", ".partial");
            try {
                try (FileChannel channel = FileChannel.open(partial, StandardOpenOption.WRITE)) {
                    write(Channels.newOutputStream(channel), fingerprint, history, sequence);
                    channel.force(true);
                }
                Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
            } finally {
                Files.deleteIfExists(partial);
            }
        } catch (IOException e) {
            throw new PleatException(
                    "The conversation cannot be saved to " + file + ": " + reason(e)
                            + ". Choose a folder that exists, has room, and can be written to.",
                    e);
        }
    }

    private static void write(OutputStream stream, String fingerprint, List<Message> history, Sequence sequence)
            throws IOException {
        CRC32 checksum = new CRC32();
        DataOutputStream out =
                new DataOutputStream(new BufferedOutputStream(new CheckedOutputStream(stream, checksum), BUFFER_BYTES));
        out.writeLong(MAGIC);
        out.writeInt(VERSION);
        writeText(out, fingerprint);
        out.writeInt(history.size());
        for (Message message : history) {
            writeMessage(out, message);
        }
        sequence.save(out);
        out.flush();
        out.writeInt((int) checksum.getValue());
        out.flush();
    }

    /** Fills the sequence and returns the history. Nothing in the file is believed before its checksum has matched. */
    static List<Message> read(Path file, String fingerprint, Sequence sequence) {
        try (FileChannel channel = FileChannel.open(file)) {
            verify(file, from(channel, 0), channel.size());
            DataInputStream in = from(channel, Long.BYTES);
            int version = in.readInt();
            if (version < 1 || version > VERSION) {
                throw new PleatException(file + " is a saved conversation of version " + version
                        + ", and this Pleat reads up to version " + VERSION
                        + ". Restore it with the Pleat that saved it.");
            }
            if (!readText(in).equals(fingerprint)) {
                throw new PleatException(file + " was saved from another model, or from this one at another "
                        + "precision or with another adapter. Restore it with the model that saved it.");
            }
            List<Message> history = new ArrayList<>();
            for (int left = in.readInt(); left > 0; left--) {
                history.add(version == 1 ? new Message(readText(in), readText(in)) : readMessage(in));
            }
            sequence.restore(in);
            return history;
        } catch (EOFException e) {
            throw damaged(file);
        } catch (IOException e) {
            throw new PleatException("The conversation in " + file + " cannot be restored: " + reason(e) + ".", e);
        }
    }

    private static void verify(Path file, DataInputStream in, long size) throws IOException {
        if (size < Long.BYTES || in.readLong() != MAGIC) {
            throw new PleatException(file + " is not a saved conversation. Name a file that save wrote.");
        }
        CRC32 checksum = new CRC32();
        checksum.update(ByteBuffer.allocate(Long.BYTES).putLong(MAGIC).array());
        byte[] block = new byte[BUFFER_BYTES];
        for (long left = size - Long.BYTES - Integer.BYTES; left > 0; left -= block.length) {
            int length = (int) Math.min(left, block.length);
            in.readFully(block, 0, length);
            checksum.update(block, 0, length);
        }
        if (in.readInt() != (int) checksum.getValue()) {
            throw damaged(file);
        }
    }

    private static DataInputStream from(FileChannel channel, long position) throws IOException {
        return new DataInputStream(
                new BufferedInputStream(Channels.newInputStream(channel.position(position)), BUFFER_BYTES));
    }

    private static void writeMessage(DataOutputStream out, Message message) throws IOException {
        writeText(out, message.role());
        writeText(out, message.content());
        out.writeInt(message.toolCalls().size());
        for (ToolCall call : message.toolCalls()) {
            writeText(out, call.id());
            writeText(out, call.name());
            writeText(out, call.arguments());
        }
        out.writeBoolean(message.toolCallId() != null);
        if (message.toolCallId() != null) {
            writeText(out, message.toolCallId());
        }
    }

    private static Message readMessage(DataInputStream in) throws IOException {
        String role = readText(in);
        String content = readText(in);
        List<ToolCall> calls = new ArrayList<>();
        for (int left = in.readInt(); left > 0; left--) {
            calls.add(new ToolCall(readText(in), readText(in), readText(in)));
        }
        return new Message(role, content, calls, in.readBoolean() ? readText(in) : null);
    }

    private static void writeText(DataOutputStream out, String text) throws IOException {
        out.writeInt(text.length());
        out.writeChars(text);
    }

    private static String readText(DataInputStream in) throws IOException {
        StringBuilder text = new StringBuilder();
        for (int left = in.readInt(); left > 0; left--) {
            text.append(in.readChar());
        }
        return text.toString();
    }

    private static PleatException damaged(Path file) {
        return new PleatException(file + " is damaged or cut short. Restore another copy, or start again.");
    }

    private static String reason(IOException failure) {
        if (failure instanceof NoSuchFileException) {
            return "there is no such file or folder";
        } else if (failure instanceof AccessDeniedException) {
            return "permission is denied";
        }
        return failure.getMessage() == null ? failure.toString() : failure.getMessage();
    }
}
