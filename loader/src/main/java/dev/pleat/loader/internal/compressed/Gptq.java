package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.PlainModules;
import dev.pleat.loader.internal.tensor.StoredLinear;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/**
 * Modules as AutoGPTQ and GPTQModel save them. Each tensor has a column for each output: {@code qweight} is packed down
 * its columns, {@code qzeros} along its rows, and both it and {@code scales} have a row for each group.
 */
final class Gptq implements ModuleFormat {
    private final Tensors tensors;
    private final PlainModules plain;
    private final Packing packing;
    private final int groupSize;
    private final boolean zerosLessOne;
    private final boolean reordered;
    private final ActivationOrders orders = new ActivationOrders();

    private Gptq(Tensors tensors, int bits, int groupSize, boolean zerosLessOne, boolean reordered) {
        this.tensors = tensors;
        plain = new PlainModules(tensors);
        packing = new Packing(bits, true);
        this.groupSize = groupSize;
        this.zerosLessOne = zerosLessOne;
        this.reordered = reordered;
    }

    static Compressions.Reader reader(Config config) {
        config.refuse(Compressions.REMEDY, "is_marlin_format", "dynamic", "adapter", "rotation");
        config.choice("pack_dtype", "int32");
        String format =
                config.choice(config.has("checkpoint_format") ? "checkpoint_format" : "format", "gptq", "gptq_v2");
        int bits = config.positive("bits");
        if (!Arrays.asList(2, 3, 4, 8).contains(bits)) {
            throw config.unsupported("bits", "Pleat reads GPTQ at 2, 3, 4 and 8 bits.");
        }
        int groupSize = config.has("group_size") ? QuantizedRows.groupSize(config, "group_size") : Packed.MAX_COLUMNS;
        boolean reordered = config.flag("desc_act", false) && !config.flag("static_groups", false);
        return (tensors, memory) -> new Gptq(tensors, bits, groupSize, format.equals("gptq"), reordered);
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
        Grid codes = new Grid(tensors.use(module + ".qweight"), scratch, DataType.I32);
        Tensor groupOfColumn = reordered || tensors.has(module + ".g_idx")
                ? tensors.use(module + ".g_idx").withAxes(1)
                : null;
        int rows = codes.columns();
        int columns = groupOfColumn != null
                ? groupOfColumn.columns()
                : (int) Math.min(Packed.MAX_COLUMNS, 32L * codes.rows() / packing.bits());
        int groups = Sizes.divideUp(columns, groupSize);
        codes.shaped(packing.words(columns), rows);
        Grid scales = Grid.floats(tensors.use(module + ".scales"), scratch)
                .shaped(groups, rows)
                .finite();
        Grid zeros =
                new Grid(tensors.use(module + ".qzeros"), scratch, DataType.I32).shaped(groups, packing.words(rows));
        Permutation order = groupOfColumn == null ? null : orders.of(groupOfColumn, scratch, columns, groupSize);
        StoredMatrix matrix = QuantizedRows.matrix(
                new QuantizedRows.Codes(rows, columns, packing.bits(), false, packing.unpack(codes.byColumn())),
                new Scales(groupSize, scales.floatEncoding(), scales.byColumn(), zeroPoints(zeros)),
                order);
        List<Form> before = order == null ? Collections.emptyList() : Collections.singletonList(order);
        return StoredLinear.of(before, matrix, module);
    }

    /**
     * The first format stores each zero point less one. GPTQModel subtracts from whole words, so that a zero point of 0
     * borrows from its neighbour, except at three bits, where it wraps. Without such a zero point the two ways agree.
     */
    private Fields zeroPoints(Grid zeros) {
        int mask = (1 << packing.bits()) - 1;
        boolean byWord = 32 % packing.bits() == 0;
        int toWord = zerosLessOne && byWord ? (int) (0xFFFF_FFFFL / mask) : 0;
        int toField = zerosLessOne && !byWord ? 1 : 0;
        return (row, fields) -> {
            for (int i = 0; i < fields.length; i++) {
                int group = i;
                fields[i] = (packing.field(word -> zeros.at(group, word) + toWord, row) + toField) & mask;
            }
        };
    }
}
