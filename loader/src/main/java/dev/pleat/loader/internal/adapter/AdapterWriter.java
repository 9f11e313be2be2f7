package dev.pleat.loader.internal.adapter;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.HashSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Writes a copy of a PEFT folder in which every module has other factors. Tensors keep their names and types. */
final class AdapterWriter {
    private static final Pattern FACTOR =
            Pattern.compile("((?:base_model\\.model\\.)?(.+)\\.lora_(?:embedding_)?)[AB]((?:\\.weight)?)");

    private final SafetensorsFile source;
    private final AdapterConfig config;
    private final int rank;
    private final SafetensorsWriter writer = new SafetensorsWriter();
    private final Set<String> written = new HashSet<>();

    AdapterWriter(SafetensorsFile source, AdapterConfig config, int rank, UnaryOperator<Factors> change) {
        this.source = source;
        this.config = config;
        this.rank = rank;
        source.metadata().forEach(writer::metadata);
        for (String name : new TreeSet<>(source.tensors().keySet())) {
            Matcher parts = FACTOR.matcher(name);
            if (parts.matches() && !written.contains(name)) {
                replace(parts.group(2), parts.group(1), parts.group(3), change);
            }
        }
        if (written.isEmpty()) {
            throw new PleatException("It has no LoRA factors. Save it from PEFT again.");
        }
        source.tensors().values().stream()
                .filter(tensor -> !written.contains(tensor.name()))
                .forEach(this::copy);
    }

    private void replace(String module, String prefix, String suffix, UnaryOperator<Factors> change) {
        StoredTensor a = source.tensor(prefix + "A" + suffix);
        StoredTensor b = source.tensor(prefix + "B" + suffix);
        if (a.rank() != 2 || b.rank() != 2 || a.rows() != b.columns() || a.elements() == 0 || b.elements() == 0) {
            throw new PleatException("Its tensors " + a + " and " + b + " are not the two factors of a matrix.");
        }
        double scale = config.scale(module, a.rows());
        Factors factors = change.apply(new Factors(scaled(b, scale), scaled(a, 1), a.rows()));
        add(a, factors.right(), rank, a.columns());
        add(b, factors.left(), b.rows(), rank);
        StoredTensor bias = source.tensors().get(prefix + "B.bias");
        if (bias != null) {
            add(bias, scaled(bias, scale), bias.shape());
        }
    }

    private static float[] scaled(StoredTensor tensor, double scale) {
        float[] values = tensor.floats();
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) (values[i] * scale);
            if (!Float.isFinite(values[i])) {
                throw new PleatException(tensor.name() + " holds " + values[i] + ". Download or train it again.");
            }
        }
        return values;
    }

    private void add(StoredTensor old, float[] values, long... shape) {
        FloatEncoding stored = old.type().floatEncoding();
        FloatEncoding encoding = stored == null ? FloatEncoding.F32 : stored;
        DataType type = stored == null ? DataType.F32 : old.type();
        written.add(old.name());
        writer.tensor(old.name(), type, shape, sink -> {
            int[] words = new int[encoding.words(values.length)];
            encoding.encode(values, values.length, words);
            ByteBuffer bytes = ByteBuffer.allocate(Integer.BYTES * words.length).order(LITTLE_ENDIAN);
            bytes.asIntBuffer().put(words);
            sink.write(ByteBuffer.wrap(bytes.array(), 0, values.length * (type.bits() / Byte.SIZE)));
        });
    }

    private void copy(StoredTensor tensor) {
        writer.tensor(tensor.name(), tensor.type(), tensor.shape(), sink -> {
            byte[] piece = new byte[(int) Math.min(tensor.bytes(), 1 << 20)];
            for (long at = 0; at < tensor.bytes(); at += piece.length) {
                int count = (int) Math.min(piece.length, tensor.bytes() - at);
                tensor.read(at, ByteBuffer.wrap(piece, 0, count));
                sink.write(ByteBuffer.wrap(piece, 0, count));
            }
        });
    }

    long writeTo(PendingFolder target) {
        byte[] json = config.withRank(rank).getBytes(UTF_8);
        long bytes = writer.writeTo(target.file(AdapterFolder.WEIGHTS));
        try {
            Files.write(target.file(AdapterConfig.FILE), json);
            target.commit();
        } catch (IOException e) {
            throw FileFailure.writing(target.target().toString(), e);
        }
        return bytes + json.length;
    }
}
