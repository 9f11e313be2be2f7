package dev.pleat.loader.internal.adapter;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.runtime.internal.regex.NamePattern;
import dev.pleat.runtime.internal.regex.UnsupportedPattern;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.regex.Pattern;

/** PEFT's adapter_config.json. A setting that is on and is not known here is refused, since it may change the sums. */
final class AdapterConfig {
    static final String FILE = "adapter_config.json";
    static final String MERGE_IN_PYTHON = "Merge it in Python with PEFT's merge_and_unload, and load that checkpoint.";

    /** What is read here, what the tensors themselves show, and what matters only to training. */
    private static final Pattern UNDERSTOOD = Pattern.compile("peft_type|r|lora_alpha|use_rslora|use_dora"
            + "|(rank|alpha|layers)_pattern|(target|exclude)_modules|layers_to_transform|init_lora_weights"
            + "|fan_in_fan_out|bias|lora_bias|modules_to_save|ensure_weight_tying"
            + "|base_model_name_or_path|revision|auto_mapping|peft_version|task_type|inference_mode|merge_weights"
            + "|lora_dropout|megatron_core|qalora_group_size|(runtime|eva|velora|loftq|corda|astra|lora_ga)_config");

    private static final Pattern OF_SHARED_FACTORS = Pattern.compile("peft_type|base_model_name_or_path|blocks");

    /** The ways to start training that leave the base model's weights as they are. */
    private static final Pattern PLAIN_STARTS = Pattern.compile("true|false|gaussian|eva|orthogonal|mica|nora");

    private static final Pattern BLOCK_NUMBER = Pattern.compile("(^|\\.)[0-9]+(\\.|$)");

    enum Kind {
        LORA,
        TRAC,
        REFTA
    }

    private final JsonObject json;
    private final Kind kind;

    AdapterConfig(Path folder) {
        json = TextFile.object(folder.resolve(FILE));
        kind = Arrays.stream(Kind.values())
                .filter(each -> get("peft_type").equals(new JsonPrimitive(each.name())))
                .findAny()
                .orElseThrow(() -> unsupported("peft_type", "Pleat runs only LORA, TRAC and REFTA adapters."));
        for (String key : json.keySet()) {
            if (isOn(key)
                    && !(kind == Kind.LORA ? UNDERSTOOD : OF_SHARED_FACTORS)
                            .matcher(key)
                            .matches()) {
                throw unsupported(key, "Run this adapter with PEFT, or merge it there if it can be merged.");
            }
        }
        if (get("init_lora_weights") instanceof JsonPrimitive start
                && !PLAIN_STARTS
                        .matcher(start.getAsString().toLowerCase(Locale.ROOT))
                        .matches()) {
            throw unsupported(
                    "init_lora_weights",
                    "It changes the base model too. Save the adapter with PEFT's"
                            + " path_initial_model_for_weight_conversion, or merge it there.");
        }
    }

    /** What multiplies the product of a module's factors, which are checked to have the rank that it assumes. */
    double scale(String module, int rank) {
        double configured = setting("r", "rank_pattern", module);
        if (configured != rank) {
            throw new PleatException(module + " has factors of rank " + rank + ", but " + FILE + " gives it rank "
                    + (long) configured + ". Use the two files as PEFT saved them together.");
        }
        return setting("lora_alpha", "alpha_pattern", module) / (flag("use_rslora") ? Math.sqrt(rank) : rank);
    }

    /** The file's text for factors that all have this rank, and have their scales folded in. */
    String withRank(int rank) {
        JsonObject changed = json.deepCopy();
        changed.addProperty("r", rank);
        changed.addProperty("lora_alpha", rank);
        changed.add("rank_pattern", new JsonObject());
        changed.add("alpha_pattern", new JsonObject());
        changed.addProperty("use_rslora", false);
        changed.addProperty("init_lora_weights", true); // PEFT runs this on loading, and some ways refuse odd ranks
        return new GsonBuilder()
                        .setPrettyPrinting()
                        .serializeNulls()
                        .disableHtmlEscaping()
                        .create()
                        .toJson(changed) + "\n";
    }

    Kind kind() {
        return kind;
    }

    /** The depth of the model that an adapter with shared factors was trained on. */
    int blocks() {
        return (int) number("blocks", get("blocks"));
    }

    boolean usesDora() {
        return flag("use_dora");
    }

    /** Whether the output head is to follow the token table, in a model that ties them. */
    boolean keepsTie() {
        return flag("ensure_weight_tying");
    }

    /** Whether the modules were chosen by name alone, and so alike in every block of the model that was trained. */
    boolean coversEveryBlock() {
        return get("target_modules") instanceof JsonArray names
                && names.asList().stream()
                        .allMatch(name -> name.isJsonPrimitive()
                                && !BLOCK_NUMBER.matcher(name.getAsString()).find())
                && !isOn("layers_to_transform")
                && !isOn("exclude_modules");
    }

    /** The advice for an adapter that does not fit. */
    String rightModel() {
        return get("base_model_name_or_path") instanceof JsonPrimitive base
                        && !base.getAsString().isEmpty()
                ? "It was made for another model: use it with " + base.getAsString() + "."
                : "It was made for another model: use it with the one that it was trained on.";
    }

    /** As PEFT does, takes the first pattern that matches the end of the module's name. */
    private double setting(String key, String patternsKey, String module) {
        if (get(patternsKey) instanceof JsonObject patterns) {
            for (String pattern : patterns.keySet()) {
                if (matches(patternsKey, pattern, module)) {
                    return number(patternsKey + "." + pattern, patterns.get(pattern));
                }
            }
        } else if (isOn(patternsKey)) {
            throw invalid(patternsKey, "an object", get(patternsKey));
        }
        return number(key, get(key));
    }

    private static boolean matches(String key, String pattern, String module) {
        try {
            return new NamePattern("(.*\\.)?(" + pattern + ")").matchesAllOf(module);
        } catch (UnsupportedPattern e) {
            throw new PleatException(
                    FILE + ": " + key + " has " + pattern + ", and Pleat does not read " + e.getMessage()
                            + ". Write the module's name instead.",
                    e);
        }
    }

    private static double number(String key, JsonElement value) {
        if (value instanceof JsonPrimitive number && number.isNumber() && Float.isFinite(number.getAsFloat())) {
            return number.getAsDouble();
        }
        throw invalid(key, "a number", value);
    }

    private boolean flag(String key) {
        if (!get(key).isJsonNull() && !(get(key) instanceof JsonPrimitive flag && flag.isBoolean())) {
            throw invalid(key, "true or false", get(key));
        }
        return isOn(key);
    }

    private boolean isOn(String key) {
        return !Arrays.asList("null", "false", "[]", "{}").contains(get(key).toString());
    }

    private JsonElement get(String key) {
        return json.has(key) ? json.get(key) : JsonNull.INSTANCE;
    }

    private PleatException unsupported(String key, String remedy) {
        return new PleatException(FILE + ": " + key + " is " + shown(get(key)) + ", which is not supported. " + remedy);
    }

    private static PleatException invalid(String key, String expected, JsonElement value) {
        return new PleatException(FILE + ": " + key + " should be " + expected + ", but is " + shown(value) + ".");
    }

    private static String shown(JsonElement value) {
        String text = value.isJsonNull() ? "absent" : value.toString();
        return text.length() > 60 ? text.substring(0, 60) + "..." : text;
    }
}
