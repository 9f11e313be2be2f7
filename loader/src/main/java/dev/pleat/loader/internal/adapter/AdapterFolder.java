package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.logging.Logger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** An adapter in PEFT's two files. Its configuration has been checked, and its tensors have not been read. */
public final class AdapterFolder {
    private static final Logger LOG = Logger.getLogger(AdapterFolder.class.getName());
    static final String WEIGHTS = "adapter_model.safetensors";
    private static final Pattern STEP = Pattern.compile("([^ \\t\\n\\r(]+) *(\\([^)]*\\))?");

    /** The recipe steps after which every input and output of a linear map still means what it did in training. */
    private static final List<String> KEEP_CHANNELS = Arrays.asList(
            ("merge quantize gptq svd drank dfsvd dipsvd magnitude wanda sparsegpt fista optiprune sslc cap"
                            + " drop-last evopress recover")
                    .split(" "));

    private final String name;
    private final Path folder;
    private final AdapterConfig config;

    private AdapterFolder(String name, Path folder) {
        this.name = name;
        this.folder = folder;
        if (!Files.isDirectory(folder) || !Files.exists(folder.resolve(AdapterConfig.FILE))) {
            throw new PleatException(folder + (Files.exists(folder) ? " is not an adapter" : " does not exist")
                    + ". Name the folder that holds " + AdapterConfig.FILE + " and " + WEIGHTS + ".");
        }
        config = naming(() -> new AdapterConfig(folder));
        if (!Files.exists(folder.resolve(WEIGHTS))) {
            throw new PleatException(
                    Files.exists(folder.resolve("adapter_model.bin"))
                            ? "The adapter " + name + " is a PyTorch pickle, which can run code and is never read."
                                    + " Convert it in Python: peft.AutoPeftModelForCausalLM.from_pretrained(FOLDER)"
                                    + ".save_pretrained(FOLDER)"
                            : "The adapter " + name + " has no " + WEIGHTS + ". Download its weights.");
        }
    }

    /** Finds a path, or failing that downloads a hub id. */
    public static AdapterFolder locate(String adapter, DownloadListener listener) {
        if (adapter.isEmpty()) {
            throw new PleatException("The adapter's name is empty. Give a folder or a Hugging Face id (owner/name).");
        }
        File local = new File(adapter);
        return local.exists() ? at(local.toPath()) : new AdapterFolder(adapter, ModelSource.fetch(adapter, listener));
    }

    static AdapterFolder at(Path folder) {
        return new AdapterFolder(
                String.valueOf(folder.toAbsolutePath().normalize().getFileName()), folder);
    }

    /** Reads the adapter into memory of its own, beside the model that the engine runs. */
    public Adapter attachTo(Engine engine, Origin origin, int threads) {
        engine.requireOpen();
        return Loading.into(Platform.current().openMemory(), memory -> {
            Patcher patcher = new Patcher(config, memory, threads, null);
            return engine.attach(name, apply(engine.base().transformer(), origin, patcher), memory);
        });
    }

    /** The model with the adapter merged in and then quantized. It shares no memory with {@code model}. */
    public StoredModel mergeInto(StoredModel model, Quantization quantization, int threads) {
        return Loading.into(Platform.current().openMemory(), memory -> {
            Origin origin = model.origin();
            Patcher patcher = new Patcher(config, memory, threads, new Merge(model.transformer(), quantization));
            Transformer merged = apply(model.transformer(), origin, patcher);
            if (patcher.sums() > 0) {
                LOG.warning(
                        name + " stays as factors beside " + patcher.sums() + " of the matrices of " + model.name()
                                + ", which are quantized, sparse, factored or tied. Only unshared floats can take in an update.");
            }
            Relocation relocation = new Relocation(model.transformer(), quantization, memory, threads);
            String step = "merge(" + name.replaceAll("[ \\t\\n\\r()]", "_") + ")";
            return new StoredModel(
                    model.name(), relocation.of(merged), relocation.of(model.text()), origin.then(step), memory);
        });
    }

    /**
     * Writes the adapter again with other factors, and returns the size of its files.
     *
     * @param change gives a module's new factors, of this rank, from its old ones with the scale folded in
     */
    public long rewrite(PendingFolder target, int rank, UnaryOperator<Factors> change) {
        if (config.kind() != AdapterConfig.Kind.LORA) {
            throw new PleatException("The adapter " + name + " is " + config.kind()
                    + ", and only a LoRA adapter's rank can be changed.");
        }
        try (SafetensorsFile file = naming(() -> SafetensorsFile.open(folder.resolve(WEIGHTS)))) {
            return naming(() -> new AdapterWriter(file, config, rank, change)).writeTo(target);
        }
    }

    private Transformer apply(Transformer model, Origin origin, Patcher patcher) {
        return naming(() -> {
            List<String> steps = steps(origin.recipe());
            requireTrainedChannels(steps);
            try (SafetensorsFile file = SafetensorsFile.open(folder.resolve(WEIGHTS))) {
                boolean shortened = steps.contains("drop-last");
                return config.kind() == AdapterConfig.Kind.LORA
                        ? new Adaptation(model, config, patcher).apply(SavedModule.allIn(file, config), shortened)
                        : new SharedFactors(file, config, patcher).apply(model, shortened);
            }
        });
    }

    private static List<String> steps(String recipe) {
        List<String> steps = new ArrayList<>();
        for (Matcher step = STEP.matcher(recipe); step.find(); ) {
            steps.add(step.group(1));
        }
        return steps;
    }

    /** A rotated model has the shapes that it had, so nothing else would notice. */
    private static void requireTrainedChannels(List<String> steps) {
        for (String step : steps) {
            if (!KEEP_CHANNELS.contains(step)) {
                throw new PleatException("The model has been through " + step + ", after which its channels may not "
                        + "be those that the adapter was trained on. Merge the adapter into the original model, and "
                        + "compress that.");
            }
        }
    }

    private <T> T naming(Supplier<T> reading) {
        try {
            return reading.get();
        } catch (PleatException e) {
            throw new PleatException("The adapter " + name + " cannot be loaded. " + e.getMessage(), e);
        }
    }
}
