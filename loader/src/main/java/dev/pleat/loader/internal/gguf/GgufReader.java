package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.Assembler;
import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Part;
import dev.pleat.loader.internal.family.Storage;
import dev.pleat.loader.internal.family.Storage.Habit;
import dev.pleat.loader.internal.family.Wiring;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.tensor.PlainModules;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collection;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Reads a model from a GGUF file, repacking its weights into memory of their own. */
public final class GgufReader {
    /** The converter adds the one to Gemma's gains and transposes GPT-2's matrices, so neither is a habit here. */
    private static final Storage STORAGE = Storage.NONE
            .with(Part.TOKENS, "token_embd")
            .with(Part.POSITIONS, "position_embd")
            .with(Part.FINAL_NORM, "output_norm")
            .with(Part.HEAD, "output")
            .with(Part.ATTENTION_NORM, "blk.#.attn_norm")
            .with(Part.QUERY, "blk.#.attn_q")
            .with(Part.KEY, "blk.#.attn_k")
            .with(Part.VALUE, "blk.#.attn_v")
            .with(Part.QUERY_KEY_VALUE, "blk.#.attn_qkv")
            .with(Part.QUERY_NORM, "blk.#.attn_q_norm")
            .with(Part.KEY_NORM, "blk.#.attn_k_norm")
            .with(Part.OUTPUT, "blk.#.attn_output")
            .with(Part.ATTENTION_OUTPUT_NORM, "blk.#.post_attention_norm")
            .with(Part.MLP_NORM, "blk.#.ffn_norm")
            .with(Part.GATE, "blk.#.ffn_gate")
            .with(Part.UP, "blk.#.ffn_up")
            .with(Part.DOWN, "blk.#.ffn_down")
            .with(Part.MLP_OUTPUT_NORM, "blk.#.post_ffw_norm");

    private GgufReader() {}

    public static StoredModel read(Path file, ReadOptions options) {

        String name = String.valueOf(file.getFileName());
        try (GgufParts parts = new GgufParts(file)) {
            return Loading.of(name, options, memory -> {
                Metadata metadata = parts.metadata();
                Tensors tensors = new Tensors(parts.tensors());
                Weights weights = new Weights(tensors, new PlainModules(tensors), memory, options);
                Wiring wiring = new GgufWiring(metadata, weights).read();
                refuseUnknownTypes(parts.tensors().values());
                TextParts text = GgufText.read(name, metadata, memory);
                Transformer transformer =
                        new Assembler(name, wiring, storage(wiring.family()), weights).assemble(options.dropped());
                return new StoredModel(name, transformer, text, new Origin(name, licence(metadata), ""), memory);
            });
        }
    }

    private static Storage storage(Family family) {
        return switch (family) {
            case LLAMA -> STORAGE.with(Habit.INTERLEAVED_ROTARY);
            case PHI3 -> STORAGE.with(Part.GATE_UP, "blk.#.ffn_up");
            default -> STORAGE;
        };
    }

    /** Before anything is repacked, since such a tensor may be the file's last. */
    private static void refuseUnknownTypes(Collection<Tensor> tensors) {
        Set<String> unknown = new TreeSet<>();
        tensors.stream().filter(tensor -> tensor.format() == null).forEach(tensor -> unknown.add(tensor.type()));
        if (!unknown.isEmpty()) {
            throw new PleatException("It has tensors stored as " + String.join(", ", unknown)
                    + ", which Pleat does not read. Use a file of floats or of " + Arrays.toString(BlockType.values())
                    + ".");
        }
    }

    private static @Nullable String licence(Metadata metadata) {
        String name = metadata.string("general.license.name");
        return name != null ? name : metadata.string("general.license");
    }
}
