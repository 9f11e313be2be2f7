package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.Tensors;
import java.util.Arrays;
import java.util.Locale;

/** Tells from a checkpoint's configuration which tool compressed it, and so how its modules are stored. */
public final class Compressions {
    /** The remedy for an option that Pleat does not have. */
    static final String REMEDY = "Use the uncompressed checkpoint, which Pleat can quantize, or a GGUF file.";

    private static final String METHOD = "quant_method";

    /** Reads the modules of a checkpoint whose options have been checked. */
    @FunctionalInterface
    public interface Reader {
        /** Any matrices that the format packs by itself go into {@code memory}. */
        ModuleFormat open(Tensors tensors, Memory memory);
    }

    private Compressions() {}

    /**
     * Checks the options at once, and returns what reads the tensors.
     *
     * @param beside the contents of quantize_config.json, where AutoGPTQ may keep its options instead
     */
    public static Reader of(Config whole, Config beside) {
        for (Config config : Arrays.asList(whole, whole.object("text_config"))) {
            config.refuse(REMEDY, "quantization");
            for (String key : Arrays.asList("quantization_config", "compression_config")) {
                if (config.isObject(key) && config.object(key).has(METHOD)) {
                    return of(config.object(key).string(METHOD), config.object(key), whole);
                }
                if (beside.keys().isEmpty()) {
                    config.refuse(REMEDY, key);
                }
            }
        }
        return beside.keys().isEmpty()
                ? (tensors, memory) -> undeclared(tensors)
                : of(beside.string(METHOD, "gptq"), beside, whole);
    }

    private static Reader of(String method, Config options, Config whole) {
        return switch (method.toLowerCase(Locale.ROOT)) {
            case "gptq" -> Gptq.reader(options);
            case "awq" -> Awq.reader(options);
            case "compressed-tensors" -> {
                if (whole.string("model_type").equals("gpt2")) {
                    throw options.unsupported(METHOD, "Pleat does not read it over GPT-2's Conv1D layers. " + REMEDY);
                }
                yield CompressedTensors.reader(options);
            }
            default -> throw options.unsupported(METHOD, "Pleat reads compressed-tensors, gptq and awq. " + REMEDY);
        };
    }

    private static ModuleFormat undeclared(Tensors tensors) {
        for (String name : tensors.unused()) {
            if (name.endsWith(".qweight") || name.endsWith(".weight_packed") || name.endsWith(".bitmask")) {
                throw new PleatException("Tensor " + name + " is compressed, but config.json has no"
                        + " quantization_config to say how. Use the config.json that was saved with these weights.");
            }
        }
        return new Asvd(tensors);
    }
}
