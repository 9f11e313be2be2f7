package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.file.Config;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One of compressed-tensors' {@code config_groups}: how the modules that it targets are quantized. */
record ConfigGroup(
        Config config,
        List<Target> targets,
        @Nullable WeightRule weights,
        @Nullable InputRule inputs) {
    /** The formats whose tensors Pleat reads. Which one a module is in follows from its tensors. */
    static final String[] FORMATS = {
        "pack-quantized", "int-quantized", "float-quantized", "naive-quantized", "mixed-precision", "dense"
    };

    private static final String BLOCK = "block_structure";
    private static final String[] ARGUMENTS = {
        "num_bits",
        "type",
        "symmetric",
        "group_size",
        "strategy",
        BLOCK,
        "dynamic",
        "actorder",
        "observer",
        "observer_kwargs",
        "zp_dtype"
    };

    /** One scale serves a block of this many rows and columns, which may exceed the matrix's. */
    record WeightRule(
            int bits, boolean float8, boolean symmetric, boolean reordered, int blockRows, int blockColumns) {}

    /** Scales come from each group of each token if {@code dynamic}, and otherwise from the file. */
    record InputRule(ActivationRounding.Levels levels, int bits, int groupSize, boolean dynamic) {}

    static ConfigGroup read(Config config) {
        config.choice("format", FORMATS);
        config.refuseOthers(Compressions.REMEDY, "targets", "weights", "input_activations", "format");
        return new ConfigGroup(
                config,
                Target.list(config, "targets"),
                config.has("weights") ? weightRule(config.object("weights")) : null,
                config.has("input_activations") ? inputRule(config.object("input_activations")) : null);
    }

    private static WeightRule weightRule(Config arguments) {
        int bits = bits(arguments);
        arguments.refuse(Compressions.REMEDY, "dynamic");
        String strategy = strategy(arguments, "tensor", "channel", "group", "block");
        int rows = strategy.equals("tensor") ? Packed.MAX_ROWS : 1;
        int columns = strategy.equals("group") ? QuantizedRows.groupSize(arguments, "group_size") : Packed.MAX_COLUMNS;
        if (strategy.equals("block")) {
            List<Integer> sizes = arguments.list(BLOCK, (list, size) -> list.integer(size, 1, Packed.MAX_COLUMNS));
            if (sizes.size() != 2 || sizes.get(1) % QuantizedRows.SMALLEST_GROUP != 0) {
                throw arguments.unsupported(BLOCK, "Pleat reads blocks of any rows and a multiple of 16 columns.");
            }
            rows = sizes.get(0);
            columns = sizes.get(1);
        }
        boolean reordered = arguments.isSet("actorder")
                && (!arguments.isString("actorder")
                        || arguments
                                .choice("actorder", "weight", "static", "group", "dynamic")
                                .matches("group|dynamic"));
        return new WeightRule(bits, isFloat(arguments), arguments.flag("symmetric", true), reordered, rows, columns);
    }

    private static InputRule inputRule(Config arguments) {
        int bits = bits(arguments);
        if (arguments.isString("dynamic")) {
            throw arguments.unsupported("dynamic", Compressions.REMEDY);
        }
        boolean dynamic = arguments.flag("dynamic", false);
        String strategy = strategy(arguments, "token", "group", "tensor");
        if (dynamic == strategy.equals("tensor")) {
            // One dynamic scale for all tokens would make each token's logits depend on its company.
            throw arguments.unsupported(
                    "strategy", "Pleat rounds activations dynamically by token or group, or statically by tensor.");
        }
        ActivationRounding.Levels levels = isFloat(arguments)
                ? ActivationRounding.Levels.FLOAT8
                : arguments.flag("symmetric", true)
                        ? ActivationRounding.Levels.SYMMETRIC
                        : ActivationRounding.Levels.ASYMMETRIC;
        int groupSize = strategy.equals("group") ? arguments.positive("group_size") : Packed.MAX_COLUMNS;
        return new InputRule(levels, bits, groupSize, dynamic);
    }

    /** Checks what weights and activations have in common, and returns their width. */
    private static int bits(Config arguments) {
        arguments.refuseOthers(Compressions.REMEDY, ARGUMENTS);
        int bits = arguments.has("num_bits") ? arguments.positive("num_bits") : 8;
        if (bits > 8 || bits < (isFloat(arguments) ? 8 : 2)) {
            throw arguments.unsupported("num_bits", "Pleat reads integers of 2 to 8 bits and floats of 8.");
        }
        if (isFloat(arguments) && !arguments.flag("symmetric", true)) {
            throw arguments.unsupported("symmetric", "Pleat reads FP8 without zero points.");
        }
        return bits;
    }

    private static boolean isFloat(Config arguments) {
        return arguments.choice("type", "int", "float").equals("float");
    }

    private static String strategy(Config arguments, String... supported) {
        if (arguments.has("strategy")) {
            return arguments.choice("strategy", supported);
        }
        return arguments.has("group_size") ? "group" : "tensor";
    }
}
