package dev.pleat.loader.internal.checkpoint;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.loader.internal.tensor.FloatRows;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The open safetensors files of a checkpoint: its only one, or those that its index names. */
final class Shards implements AutoCloseable {
    private static final String SINGLE = "model.safetensors";
    private static final String INDEX = SINGLE + ".index.json";
    private static final List<String> PICKLES =
            Arrays.asList("pytorch_model.bin", "pytorch_model.bin.index.json", "consolidated.00.pth", "model.pt");

    private final Path folder;
    private final Map<String, SafetensorsFile> files = new HashMap<>();
    private final Map<String, Tensor> tensors = new HashMap<>();

    Shards(Path folder) {
        this.folder = folder;
        try {
            open();
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    Map<String, Tensor> tensors() {
        return tensors;
    }

    private void open() {
        String single = Config.exists(folder.resolve(SINGLE)) ? SINGLE : autoGptqName();
        if (Config.exists(folder.resolve(single))) {
            files.put(single, SafetensorsFile.open(folder.resolve(single)));
        } else if (Config.exists(folder.resolve(INDEX))) {
            openIndexed(Config.read(folder.resolve(INDEX)).object("weight_map"));
        } else if (PICKLES.stream().anyMatch(name -> Config.exists(folder.resolve(name)))) {
            throw new PleatException(
                    "Its weights are a PyTorch pickle, which can run code and is never read. Convert it"
                            + " in Python: transformers.AutoModelForCausalLM.from_pretrained(FOLDER).save_pretrained(FOLDER), or for a pruned or factored model pleat_torch.export"
                            + ", or for an encoder with the class that its config.json names.");
        } else {
            throw new PleatException("The folder has neither " + SINGLE + " nor " + INDEX + ". Download the weights.");
        }
        for (SafetensorsFile file : files.values()) {
            for (StoredTensor stored : file.tensors().values()) {
                if (tensors.put(stored.name(), tensor(stored)) != null) {
                    throw new PleatException("Two shards hold " + stored.name() + ". Download them all again.");
                }
            }
        }
    }

    /** AutoGPTQ names its one file after its options. */
    private String autoGptqName() {
        Config options = Config.read(folder.resolve(CheckpointReader.GPTQ_CONFIG));
        String usual =
                "gptq_model-" + (int) options.number("bits", 4) + "bit-" + (int) options.number("group_size", -1) + "g";
        String base = options.string("model_file_base_name", usual);
        return base.matches("[A-Za-z0-9_.-]+") ? base + ".safetensors" : SINGLE;
    }

    private void openIndexed(Config shardOfTensor) {
        for (String tensor : shardOfTensor.keys()) {
            String shard = shardOfTensor.string(tensor);
            SafetensorsFile file = files.computeIfAbsent(shard, unused -> openShard(shard));
            if (!file.tensors().containsKey(tensor)) {
                throw new PleatException(
                        INDEX + " places " + tensor + " in " + shard + ", which lacks it. Download the model again.");
            }
        }
    }

    private SafetensorsFile openShard(String shard) {
        Path file = inside(shard);
        if (!Files.exists(file)) {
            throw new PleatException(
                    INDEX + " names the shard " + shard + ", which is missing. Download it into the same folder.");
        }
        return SafetensorsFile.open(file);
    }

    /** Judges the name and not where it leads, since every file of a hub snapshot is a link out of its folder. */
    private Path inside(String shard) {
        try {
            Path name = folder.getFileSystem().getPath(shard).normalize();
            if (name.getRoot() == null && !name.startsWith("..") && !shard.contains("\\")) {
                return folder.resolve(name);
            }
        } catch (InvalidPathException e) {
            throw new PleatException(INDEX + " names a shard with an impossible name. Download it again.", e);
        }
        throw new PleatException(
                INDEX + " names the shard " + shard + ", which is outside the folder. Do not trust this checkpoint.");
    }

    private static Tensor tensor(StoredTensor stored) {
        FloatEncoding encoding = stored.type().floatEncoding();

        return new Tensor(
                stored.name(),
                stored.shape(),
                stored.type().name(),
                encoding == null ? null : new FloatRows(encoding),
                Tensor.Bytes.of(stored.region()));
    }

    @Override
    public void close() {
        files.values().forEach(SafetensorsFile::close);
    }
}
