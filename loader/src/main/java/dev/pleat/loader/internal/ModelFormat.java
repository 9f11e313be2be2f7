package dev.pleat.loader.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.factored.FactoredReader;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.Impostor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** The ways that a language model is stored, told apart by content. A name only helps to explain a refusal. */
enum ModelFormat {
    CHECKPOINT,
    /** A folder with a manifest. */
    FACTORED,
    GGUF,
    /** Any safetensors file. Its reader checks for the manifest. */
    PLEAT;

    private static final int SNIFFED_BYTES = 32;

    /** A safetensors file's JSON follows eight bytes of length. */
    private static final int HEADER_START = 8;

    /** An ONNX file starts with this field. */
    private static final char IR_VERSION_TAG = 0x08;

    static ModelFormat of(Path path) {
        if (Files.isDirectory(path)) {
            return FactoredReader.reads(path) ? FACTORED : CHECKPOINT;
        } else if (!Files.isRegularFile(path)) {
            throw new PleatException(path + " is a pipe or a device. Save the model to a file, and name that.");
        }
        try (FileChannel channel = FileChannel.open(path)) {
            return of(path.toString(), channel, 0, channel.size());
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }

    static ModelFormat of(String name, FileChannel channel, long offset, long length) {
        String start = start(name, channel, offset, length);
        if (start.startsWith("GGUF")) {
            return GGUF;
        } else if (isSafetensors(start)) {
            return PLEAT;
        }
        throw new PleatException(name + " " + refusal(name.toLowerCase(Locale.ROOT), start));
    }

    static boolean isOnnx(Path path) {
        if (!Files.isRegularFile(path)) {
            return false;
        }
        try (FileChannel channel = FileChannel.open(path)) {
            return isOnnx(path.toString(), channel, 0, channel.size());
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }

    static boolean isOnnx(String name, FileChannel channel, long offset, long length) {
        String start = start(name, channel, offset, length);
        return !isSafetensors(start) && !start.isEmpty() && start.charAt(0) == IR_VERSION_TAG;
    }

    private static boolean isSafetensors(String start) {
        return start.startsWith("\0\0\0\0{", HEADER_START - Integer.BYTES);
    }

    private static String refusal(String name, String start) {
        if (start.isEmpty()) {
            return "is empty. Download it again.";
        } else if (Impostor.isLfsPointer(start)) {
            return "is a Git LFS pointer, not the model. Run git lfs pull in its repository.";
        } else if (Impostor.isMarkup(start)) {
            return "is a web page, not a model. Download the file itself, or give its Hugging Face id.";
        } else if (start.charAt(0) == IR_VERSION_TAG) {
            return "is an ONNX file, which cannot be run as a language model. Use its checkpoint or a GGUF file, or run it with pleat infer.";
        } else if (start.charAt(0) == 0x80 || (start.startsWith("PK") && name.matches(".*\\.(bin|pt|pth|ckpt)"))) {
            return "is a PyTorch pickle, which is never read because it can hold code. "
                    + "Load it in Python, and write it with transformers' save_pretrained, or with pleat_torch.export if it is "
                    + "pruned, factored or a network.";
        } else if (name.endsWith(".json")) {
            return "is only part of a checkpoint. Name the folder that it is in.";
        } else if (name.matches(".*\\.(gguf|pleat|onnx)")) {
            return "does not start as its format does, so it is damaged or misnamed. Download it again.";
        }
        return "is not a model. Give a .pleat file, a GGUF file, an ONNX file or a checkpoint's folder.";
    }

    /** The first bytes, one to a character. */
    private static String start(String name, FileChannel channel, long offset, long length) {
        try {
            if (offset < 0 || length < 0 || length > channel.size() - offset) {
                throw new PleatException(name + " is said to have " + length + " bytes, but the whole file has "
                        + channel.size() + ". Check the offset and the length.");
            }
            ByteBuffer start = ByteBuffer.allocate((int) Math.min(length, SNIFFED_BYTES));
            int read = 0;
            while (read >= 0 && start.hasRemaining()) {
                read = channel.read(start, offset + start.position());
            }
            return new String(start.array(), 0, start.position(), StandardCharsets.ISO_8859_1);
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
    }
}
