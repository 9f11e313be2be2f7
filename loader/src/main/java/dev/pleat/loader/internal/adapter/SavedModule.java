package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The tensors that an adapter holds for one module of the model that it was trained on. */
final class SavedModule {
    static final String A = "lora_A.weight";
    static final String B = "lora_B.weight";
    static final String B_BIAS = "lora_B.bias";
    static final String TABLE_A = "lora_embedding_A";
    static final String TABLE_B = "lora_embedding_B";
    static final String MAGNITUDES = "lora_magnitude_vector";
    static final String WEIGHT = "weight";
    static final String BIAS = "bias";

    /** Before {@link #WEIGHT} or {@link #BIAS} in a module that also has factors. */
    static final String BASE = "base_layer.";

    private static final Pattern TENSOR = Pattern.compile(
            "(?:base_model\\.model\\.)?(.+?)\\."
                    + "(lora_[AB]\\.weight|lora_B\\.bias|lora_embedding_[AB]|lora_magnitude_vector|(?:base_layer\\.)?(?:weight|bias))");

    /** The rest of a multimodal Gemma 3, which text never passes through. */
    private static final Pattern VISION = Pattern.compile("(^|\\.)(vision_tower|multi_modal_projector)\\.");

    private final String name;
    private final AdapterConfig config;
    private final Map<String, StoredTensor> tensors = new HashMap<>();
    private final Set<String> unused = new TreeSet<>();

    private SavedModule(String name, AdapterConfig config) {
        this.name = name;
        this.config = config;
    }

    static Collection<SavedModule> allIn(SafetensorsFile file, AdapterConfig config) {
        Map<String, SavedModule> modules = new TreeMap<>();
        for (StoredTensor tensor : file.tensors().values()) {
            if (VISION.matcher(tensor.name()).find()) {
                continue;
            }
            Matcher parts = TENSOR.matcher(tensor.name());
            if (!parts.matches()) {
                throw noPlaceFor(tensor);
            }
            SavedModule module = modules.computeIfAbsent(parts.group(1), name -> new SavedModule(name, config));
            module.tensors.put(parts.group(2), tensor);
            module.unused.add(parts.group(2));
        }
        if (modules.isEmpty()) {
            throw new PleatException("It has no tensors for a language model. Save it from PEFT again.");
        }
        return modules.values();
    }

    /** Such as {@code model.layers.0.mlp.up_proj}. */
    String name() {
        return name;
    }

    boolean has(String... anyOf) {
        return Arrays.stream(anyOf).anyMatch(tensors::containsKey);
    }

    /** A tensor that must be there, in this shape. */
    StoredTensor tensor(String key, long... shape) {
        StoredTensor tensor = present(key);
        if (!Arrays.equals(tensor.shape(), shape)) {
            throw new PleatException(name + "." + key + " has the shape " + Arrays.toString(tensor.shape())
                    + ", where the model needs " + Arrays.toString(shape) + ". " + config.rightModel());
        }
        unused.remove(key);
        return tensor;
    }

    float[] values(String key, long... shape) {
        return finite(name + "." + key, tensor(key, shape));
    }

    static float[] finite(String name, StoredTensor tensor) {
        float[] values = tensor.floats();
        for (float value : values) {
            if (!Float.isFinite(value)) {
                throw new PleatException(name + " holds " + value + ". Download or train it again.");
            }
        }
        return values;
    }

    /** The type of a tensor's values, or the widest that Pleat has. */
    FloatEncoding encoding(String key) {
        FloatEncoding stored = present(key).type().floatEncoding();
        return stored == null ? FloatEncoding.F32 : stored;
    }

    /** The rank of the factor that runs first. */
    int rank(String key) {
        if (present(key).rank() != 2 || present(key).rows() < 1) {
            throw noPlaceFor(present(key));
        }
        return present(key).rows();
    }

    /** A tensor that is left over means an adapter that Pleat has not understood. */
    void requireAllUsed() {
        if (!unused.isEmpty()) {
            throw noPlaceFor(present(unused.iterator().next()));
        }
    }

    private StoredTensor present(String key) {
        StoredTensor tensor = tensors.get(key);
        if (tensor == null) {
            throw new PleatException("Tensor " + name + "." + key + " is missing. Download or save it again.");
        }
        return tensor;
    }

    private static PleatException noPlaceFor(StoredTensor tensor) {
        return new PleatException("Pleat has no place for its tensor " + tensor + ". " + AdapterConfig.MERGE_IN_PYTHON);
    }
}
