package dev.pleat.loader.internal.checkpoint;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.compressed.Compressions;
import dev.pleat.loader.internal.family.Assembler;
import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Storage;
import dev.pleat.loader.internal.family.Wiring;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.regex.Pattern;

/** Reads a model from a folder that transformers saved, repacking its weights into memory of their own. */
public final class CheckpointReader {
    static final String GPTQ_CONFIG = "quantize_config.json";

    private static final String CONFIG = "config.json";

    /** Masks and frequencies that older versions of transformers saved, though they follow from the configuration. */
    private static final Pattern BUFFERS = Pattern.compile("(\\.attn\\.(masked_)?bias|\\.rotary_emb\\.inv_freq)$");

    /** The rest of a multimodal Gemma 3, which text never passes through. */
    private static final Pattern VISION = Pattern.compile("^(model\\.)?(vision_tower|multi_modal_projector)\\.");

    private CheckpointReader() {}

    public static StoredModel read(Path folder, ReadOptions options) {

        if (!Config.exists(folder.resolve(CONFIG))) {
            throw new PleatException(folder + " is not a checkpoint: it has no " + CONFIG
                    + ". Name the folder that holds " + CONFIG + " and the safetensors files.");
        }
        String name = Provenance.name(folder);
        return Loading.of(name, options, memory -> {
            Config config = Config.read(folder.resolve(CONFIG));
            ModelType type = ModelType.of(config);
            Compressions.Reader format = Compressions.of(config, Config.read(folder.resolve(GPTQ_CONFIG)));
            Wiring wiring = new ConfigWiring(type, config).read();
            try (Shards shards = new Shards(folder)) {
                TextParts text = new CheckpointText(folder, config).read(memory);
                Origin origin = new Origin(name, Provenance.licence(folder), "");
                boolean encodes = type.family().has(Family.Trait.ENCODER);
                Tensors tensors = new Tensors(encodes ? EncoderStorage.renamed(shards.tensors()) : shards.tensors());
                tensors.skip(tensor ->
                        encodes && EncoderStorage.UNUSED.matcher(tensor).find());
                tensors.skip(tensor -> BUFFERS.matcher(tensor).find());
                if (type.family() == Family.GEMMA3) {
                    tensors.skip(tensor -> VISION.matcher(tensor).find());
                }
                Weights weights = new Weights(tensors, format.open(tensors, memory), memory, options);
                Storage storage = type.storageOf(shards.tensors().keySet());
                Assembler assembler = new Assembler(name, wiring, storage, weights);
                ReadoutConfig readout =
                        encodes ? new ReadoutConfig(folder, type.family(), config, wiring.contextLength()) : null;
                Transformer transformer = readout == null
                        ? assembler.assemble(options.dropped())
                        : assembler.assembleEncoder(options.dropped(), readout.classifies(), readout::read);
                return new StoredModel(name, transformer, text, Provenance.withTransforms(origin, config), memory);
            }
        });
    }
}
