package dev.pleat.loader.internal.compressed;

import static dev.pleat.loader.internal.safetensors.DataType.BF16;
import static dev.pleat.loader.internal.safetensors.DataType.F16;
import static dev.pleat.loader.internal.safetensors.DataType.F32;
import static dev.pleat.loader.internal.safetensors.DataType.F8_E4M3;
import static dev.pleat.loader.internal.safetensors.DataType.I32;
import static dev.pleat.loader.internal.safetensors.DataType.I8;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import java.util.stream.IntStream;

/**
 * The tensors of one compressed-tensors module. Its values are in {@code weight}, in {@code weight_packed} or behind a
 * bitmask. A signed code is stored as a byte, or packed as its sum with half its range.
 */
final class CompressedModule {
    record Quantized(QuantizedRows.Codes codes, Scales scales) {}

    private final Tensors tensors;
    private final String module;
    private final Memory scratch;

    CompressedModule(Tensors tensors, String module, Memory scratch) {
        this.tensors = tensors;
        this.module = module;
        this.scratch = scratch;
    }

    private boolean has(String name) {
        return tensors.has(module + "." + name);
    }

    private Tensor use(String name) {
        return tensors.use(module + "." + name);
    }

    private boolean isMasked() {
        return has("compressed") || has("bitmask");
    }

    /** The matrix of a module whose weights are not quantized. */
    StoredMatrix floats() {
        if (has("weight_scale") || has("weight_packed")) {
            throw new PleatException(module + " is stored quantized, but quantization_config has no weights for it in"
                    + " config_groups, or ignores it. Use the config.json that was saved with these weights.");
        }
        if (!isMasked()) {
            return StoredMatrix.of(use("weight"));
        }
        Grid values = Grid.floats(use("compressed"), scratch).finite();
        MaskedRows masked = new MaskedRows(tensors, module, values, scratch);
        FloatEncoding encoding = values.floatEncoding();
        return new StoredMatrix(masked.rows(), masked.columns(), encoding, () -> {
            int[] fields = new int[encoding.depth(masked.columns())];
            return (row, words) -> {
                masked.read(row, fields);
                for (int i = 0; i < words.length; i++) {
                    words[i] = encoding.bits() == 32 ? fields[i] : fields[2 * i] | (fields[2 * i + 1] << 16);
                }
            };
        });
    }

    /** @param gapless how to read packed fields whose number of words does not tell */
    Quantized quantized(ConfigGroup.WeightRule rule, boolean gapless) {
        if (!has("weight_packed") && !has("weight_shape")) {
            QuantizedRows.Codes codes = bytes(rule);
            return new Quantized(codes, scales(rule, codes, new Packing(rule.bits(), gapless)));
        }
        Grid words = new Grid(use("weight_packed"), scratch, I32);
        if (rule.float8()) {
            throw words.damaged("holds packed integers, but its config group has the type float");
        }
        int[] shape = MaskedRows.shape(use("weight_shape"), scratch);
        Packing declared = new Packing(rule.bits(), gapless);
        Packing other = new Packing(rule.bits(), !gapless);
        Packing packing = words.columns() != declared.words(shape[1]) && words.columns() == other.words(shape[1])
                ? other
                : declared;
        words.shaped(shape[0], packing.words(shape[1]));
        QuantizedRows.Codes codes =
                new QuantizedRows.Codes(shape[0], shape[1], rule.bits(), false, packing.unpack(words.byRow()));
        return new Quantized(codes, scales(rule, codes, packing));
    }

    private QuantizedRows.Codes bytes(ConfigGroup.WeightRule rule) {
        Tensor tensor = isMasked() ? use("compressed") : use("weight").withAxes(2);
        if (tensor.format() != null) {
            throw new PleatException("Tensor " + tensor.name() + " holds floats though its config group quantizes it,"
                    + " as in the format \"dense\", which is not supported. Save the model with save_compressed=True.");
        }
        Grid values = new Grid(tensor, scratch, rule.float8() ? F8_E4M3 : I8);
        MaskedRows masked = isMasked() ? new MaskedRows(tensors, module, values, scratch) : null;
        Fields stored = masked == null ? values.byRow() : masked;
        return new QuantizedRows.Codes(
                masked == null ? values.rows() : masked.rows(),
                masked == null ? values.columns() : masked.columns(),
                rule.bits(),
                rule.float8(),
                rule.float8() ? withoutNan(stored, values) : unsigned(stored, rule.bits(), values));
    }

    private static Fields withoutNan(Fields float8, Grid source) {
        return (row, fields) -> {
            float8.read(row, fields);
            for (int field : fields) {
                if ((field & 0x7F) == 0x7F) {
                    throw source.notFinite();
                }
            }
        };
    }

    private static Fields unsigned(Fields signed, int bits, Grid source) {
        return (row, fields) -> {
            signed.read(row, fields);
            int all = 0;
            for (int i = 0; i < fields.length; i++) {
                fields[i] = (byte) fields[i] + (1 << (bits - 1));
                all |= fields[i];
            }
            if (all >>> bits != 0) {
                throw source.damaged("holds a value that does not fit in " + bits + " bits");
            }
        };
    }

    private Scales scales(ConfigGroup.WeightRule rule, QuantizedRows.Codes codes, Packing packing) {
        int blocks = Sizes.divideUp(codes.rows(), rule.blockRows());
        int groups = Sizes.divideUp(codes.columns(), rule.blockColumns());
        Grid scales =
                Grid.floats(use("weight_scale"), scratch).shaped(blocks, groups).finite();
        Fields zeroPoints = null;
        if (rule.symmetric()) {
            requireZeros("weight_zero_point");
        } else {
            zeroPoints = forEachRow(zeroPoints(blocks, groups, packing), rule);
        }
        return new Scales(rule.blockColumns(), scales.floatEncoding(), forEachRow(scales.byRow(), rule), zeroPoints);
    }

    private static Fields forEachRow(Fields byBlock, ConfigGroup.WeightRule rule) {
        return (row, fields) -> byBlock.read(row / rule.blockRows(), fields);
    }

    /** Packed zero points run down the columns. */
    private Fields zeroPoints(int blocks, int groups, Packing packing) {
        Grid zeros = new Grid(use("weight_zero_point"), scratch, I32, I8);
        if (zeros.type() == I8) {
            return unsigned(zeros.shaped(blocks, groups).byRow(), packing.bits(), zeros);
        }
        zeros.shaped(packing.words(blocks), groups);
        return (block, fields) -> {
            for (int i = 0; i < fields.length; i++) {
                int group = i;
                fields[i] = packing.field(word -> zeros.at(word, group), block);
            }
        };
    }

    /** Older versions saved the zero points of symmetric quantizers too. */
    private void requireZeros(String name) {
        if (has(name)) {
            Grid zeros = new Grid(use(name), scratch, I8, I32, F8_E4M3, F16, BF16, F32);
            if (IntStream.range(0, zeros.rows() * zeros.columns()).anyMatch(i -> zeros.at(i) != 0)) {
                throw zeros.damaged("is not all zeros, though its config group is symmetric");
            }
        }
    }

    ActivationRounding rounding(ConfigGroup.InputRule rule, int inputs) {
        int groupSize = Math.min(inputs, rule.groupSize());
        if (rule.dynamic()) {
            return new ActivationRounding(rule.levels(), rule.bits(), groupSize, 0, 0);
        }
        Grid scales = Grid.floats(use("input_scale"), scratch).flat(1).finite();
        float scale = scales.floatEncoding().toFloat(scales.at(0));
        if (scale <= 0) {
            throw scales.damaged("is " + scale + ", but should be above zero");
        }
        int zeroPoint = 0;
        if (rule.levels() == ActivationRounding.Levels.ASYMMETRIC) {
            zeroPoint = (byte)
                    new Grid(use("input_zero_point"), scratch, I8).flat(1).at(0);
        } else {
            requireZeros("input_zero_point");
        }
        return new ActivationRounding(rule.levels(), rule.bits(), groupSize, scale, zeroPoint);
    }
}
