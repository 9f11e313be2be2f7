package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.PlainModules;
import dev.pleat.loader.internal.tensor.StoredLinear;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import java.util.Arrays;

/**
 * Modules in AutoAWQ's gemm layout. {@code qweight} has a row for each input, and {@code qzeros} and {@code scales} have
 * one for each group. A word of codes or zero points holds eight outputs: the even ones, then the odd ones.
 */
final class Awq implements ModuleFormat {
    private static final int BITS = 4;
    private static final int PER_WORD = 32 / BITS;

    private final Tensors tensors;
    private final PlainModules plain;
    private final int groupSize;

    private Awq(Tensors tensors, int groupSize) {
        this.tensors = tensors;
        plain = new PlainModules(tensors);
        this.groupSize = groupSize;
    }

    static Compressions.Reader reader(Config config) {
        for (String key : Arrays.asList("version", "format", "checkpoint_format")) {
            config.choice(key, "gemm");
        }
        config.refuse(Compressions.REMEDY, "dynamic", "adapter", "rotation");
        config.choice("pack_dtype", "int32");
        if (config.string("backend", "").equals("llm-awq")) {
            throw config.unsupported("backend", Compressions.REMEDY);
        }
        if (config.has("bits") && config.positive("bits") != BITS) {
            throw config.unsupported("bits", "Pleat reads AWQ at 4 bits.");
        }
        if (!config.flag("zero_point", true)) {
            throw config.unsupported("zero_point", Compressions.REMEDY);
        }
        int groupSize = config.has("group_size") ? QuantizedRows.groupSize(config, "group_size") : 128;
        return (tensors, memory) -> new Awq(tensors, groupSize);
    }

    @Override
    public boolean has(String module) {
        return plain.has(module) || isQuantized(module);
    }

    private boolean isQuantized(String module) {
        return tensors.has(module + ".qweight") || tensors.has(module + ".scales");
    }

    @Override
    public StoredLinear linear(String module, Weights.Orientation orientation, Memory scratch) {
        if (!isQuantized(module)) {
            return plain.linear(module, orientation, scratch);
        }
        Grid codes = new Grid(tensors.use(module + ".qweight").withAxes(2), scratch, DataType.I32);
        int rows = PER_WORD * codes.columns();
        int groups = Sizes.divideUp(codes.rows(), groupSize);
        Grid scales = Grid.floats(tensors.use(module + ".scales"), scratch)
                .shaped(groups, rows)
                .finite();
        Grid zeros = new Grid(tensors.use(module + ".qzeros"), scratch, DataType.I32).shaped(groups, codes.columns());
        StoredMatrix matrix = QuantizedRows.matrix(
                new QuantizedRows.Codes(rows, codes.rows(), BITS, false, byOutput(codes)),
                new Scales(groupSize, scales.floatEncoding(), scales.byColumn(), byOutput(zeros)),
                null);
        return StoredLinear.of(matrix, module);
    }

    private static Fields byOutput(Grid packed) {
        Fields words = packed.byColumn();
        return (output, fields) -> {
            words.read(output / PER_WORD, fields);
            int shift = BITS * (output % PER_WORD / 2 + output % 2 * PER_WORD / 2);
            for (int i = 0; i < fields.length; i++) {
                fields[i] = (fields[i] >>> shift) & ((1 << BITS) - 1);
            }
        };
    }
}
