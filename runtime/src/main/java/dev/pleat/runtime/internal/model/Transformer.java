package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A decoder's or an encoder's weights and wiring, whatever its architecture. It is immutable and belongs to no device.
 *
 * @param architecture the family that it was described as, for users to read
 * @param output the head, which only an encoder that makes embeddings lacks
 * @param contextLength the most positions that it was made for
 * @param readout null in a decoder
 */
public record Transformer(
        String architecture,
        Embedding embedding,
        List<Block> blocks,
        @Nullable Norm finalNorm,
        @Nullable Linear output,
        int contextLength,
        @Nullable Readout readout) {
    public Transformer {
        blocks = Collections.unmodifiableList(new ArrayList<>(blocks));
        if (blocks.isEmpty()) {
            throw new PleatException("The model has no blocks.");
        }
        int width = embedding.width();
        for (int i = 0; i < blocks.size(); i++) {
            for (Residual<?> residual : blocks.get(i).residuals()) {
                Widths.match("block " + i, residual.sublayer().width(), "the embedding", width);
            }
        }
        checkOptions(embedding, blocks, readout != null);
        Widths.match("the final norm", finalNorm, width);
        if (readout != null) {
            readout.check(width, contextLength, output);
        } else if (output == null) {
            throw new PleatException("The model has no output head.");
        } else {
            Widths.match("the output head's input", output.inputs(), "the embedding", width);
            Widths.match(
                    "the output head",
                    output.outputs(),
                    "the vocabulary",
                    embedding.tokens().rows());
        }
        if (contextLength < 1 || contextLength > embedding.maxPositions()) {
            throw new PleatException("The context length is " + contextLength + ", but the model has room for 1 to "
                    + embedding.maxPositions() + " positions.");
        }
    }

    /** A decoder. */
    public Transformer(
            String architecture,
            Embedding embedding,
            List<Block> blocks,
            @Nullable Norm finalNorm,
            Linear head,
            int contextLength) {
        this(architecture, embedding, blocks, finalNorm, head, contextLength, null);
    }

    private static void checkOptions(Embedding embedding, List<Block> blocks, boolean encoder) {
        int streams = streams(blocks);
        if (blocks.stream().flatMap(block -> block.residuals().stream()).anyMatch(each -> each.streams() != streams)) {
            throw new PleatException("If one sublayer has a connection of " + streams + " streams, all must have.");
        } else if (encoder && streams > 1) {
            throw new PleatException("Only a decoder can have streams.");
        }
        for (Block block : blocks) {
            if (block.memory() != null) {
                block.memory().requireFits(embedding);
                if (encoder || streams > 1) {
                    throw new PleatException("Only a decoder without streams can have a memory.");
                }
            }
        }
    }

    private static int streams(List<Block> blocks) {
        int most = 1;
        for (int i = 0; i < blocks.size(); i++) {
            most = Math.max(most, blocks.get(i).streams());
        }
        return most;
    }

    /** Whether the map of this name is never quantized: a rotation, or the few rows that weigh streams. */
    public static boolean staysExact(String name) {
        return name.endsWith("Turn") || name.endsWith(".streams");
    }

    public boolean isEncoder() {
        return readout != null;
    }

    /** Whether it has neither streams nor a memory, so that a block is only its two residual sums. */
    public boolean hasPlainBlocks() {
        return streams(blocks) == 1 && memories().isEmpty();
    }

    List<NgramMemory> memories() {
        return blocks.stream().map(Block::memory).filter(Objects::nonNull).collect(Collectors.toList());
    }

    public boolean isCausal() {
        return blocks.stream()
                .map(Block::attention)
                .allMatch(attention ->
                        attention == null || attention.sublayer().heads().causal());
    }

    /** The head of a model that is known to have one. */
    public Linear head() {
        return Objects.requireNonNull(output, "An embedding model has no head");
    }

    /** How many values a pass gives for a token: a decoder's logits, or an encoder's last hidden state. */
    public int tokenOutputs() {
        return isEncoder() ? width() : vocabularySize();
    }

    public int width() {
        return embedding.width();
    }

    public int vocabularySize() {
        return embedding.tokens().rows();
    }

    /** The context to use unless another is asked for: an encoder's own limit, or the longest in which no rotary switches frequencies. */
    public int defaultContextLength() {
        int length = readout == null ? contextLength : readout.maxTokens();
        for (Block block : blocks) {
            Rotary rotary = block.attention() == null
                    ? null
                    : block.attention().sublayer().rotary();
            if (rotary != null && rotary.longFrequencies() != null) {
                length = Math.min(length, rotary.shortContext());
            }
        }
        return length;
    }

    /** This model with each linear map replaced. Names are like {@code blocks.3.attention.query} and {@code head}. */
    public Transformer mapLinears(BiFunction<String, Linear, Linear> replacement) {
        Embedding mappedEmbedding = embedding.mapLinears(replacement);
        List<Block> mapped = new ArrayList<>();
        for (Block block : blocks) {
            String prefix = "blocks." + mapped.size() + ".";
            mapped.add(block.mapLinears((name, linear) -> replacement.apply(prefix + name, linear)));
        }
        Readout mappedReadout = readout == null ? null : readout.mapLinears(replacement);
        Linear mappedHead = output == null ? null : replacement.apply("head", output);
        return new Transformer(
                architecture, mappedEmbedding, mapped, finalNorm, mappedHead, contextLength, mappedReadout);
    }

    public Transformer mapMemoryTables(UnaryOperator<Packed> replacement) {
        return withBlocks(blocks.stream()
                .map(block -> block.memory() == null
                        ? block
                        : new Block(
                                block.attention(), block.mlp(), block.memory().mapTables(replacement)))
                .collect(Collectors.toList()));
    }

    /** Every linear map by name, in the order that they run. */
    public Map<String, Linear> linears() {
        Map<String, Linear> linears = new LinkedHashMap<>();
        mapLinears((name, linear) -> {
            linears.put(name, linear);
            return linear;
        });
        return linears;
    }

    public Transformer withEmbedding(Embedding embedding) {
        return new Transformer(architecture, embedding, blocks, finalNorm, output, contextLength, readout);
    }

    public Transformer withBlocks(List<Block> blocks) {
        return new Transformer(architecture, embedding, blocks, finalNorm, output, contextLength, readout);
    }

    public Transformer withBlock(int number, Block block) {
        List<Block> changed = new ArrayList<>(blocks);
        changed.set(number, block);
        return withBlocks(changed);
    }

    public List<Norm> norms() {
        List<Norm> norms = new ArrayList<>();
        if (embedding.norm() != null) {
            norms.add(embedding.norm());
        }
        for (Block block : blocks) {
            for (Residual<?> residual : block.residuals()) {
                norms.addAll(residual.norms());
            }
        }
        memories().forEach(memory -> norms.addAll(memory.norms()));
        if (finalNorm != null) {
            norms.add(finalNorm);
        }
        return norms;
    }

    /** Every matrix and table, each once. */
    public Set<Packed> matrices() {
        Set<Packed> matrices = new LinkedHashSet<>();
        matrices.add(embedding.tokens());
        if (embedding.positions() != null) {
            matrices.add(embedding.positions());
        }
        if (embedding.types() != null) {
            matrices.add(embedding.types());
        }
        memories().forEach(memory -> matrices.addAll(memory.tables()));
        linears().values().forEach(linear -> matrices.addAll(linear.form().matrices()));
        return matrices;
    }

    /** The bytes of every stored parameter, each counted once. */
    public long weightBytes() {
        long bytes = matrices().stream().mapToLong(Packed::bytes).sum()
                + norms().stream().mapToLong(Norm::bytes).sum()
                + memories().stream().mapToLong(NgramMemory::vectorBytes).sum();
        Set<Form> leaves = new HashSet<>();
        for (Linear linear : linears().values()) {
            leaves.addAll(linear.form().leaves());
            bytes += linear.bias() == null ? 0 : 4L * linear.outputs();
        }
        return bytes + leaves.stream().mapToLong(Form::arrayBytes).sum();
    }

    /** The last block's output for the rows whose logits are wanted. */
    Buffer forward(Pass pass) {
        Buffer hidden = pass.hidden();
        pass.device().enter(-1);
        embedding.apply(pass, hidden);
        int streams = streams(blocks);
        hidden = streams == 1 ? hidden : Connection.spread(pass, hidden, streams);
        for (int i = 0; i < blocks.size(); i++) {
            pass.device().enter(i);
            Block block = blocks.get(i);
            if (block.memory() != null) {
                pass.recall().apply(block.memory(), hidden);
            }
            if (block.attention() != null && pass.skips().attention().get(i)) {
                pass.nextSpans(); // moves on to the next attention's caches
            } else if (block.attention() != null) {
                block.attention().apply(pass, hidden);
            }
            if (i == blocks.size() - 1) {
                hidden = pass.keepWantedRows(hidden); // no cache depends on what follows
            }
            if (block.mlp() != null && !pass.skips().mlps().get(i)) {
                block.mlp().apply(pass, hidden);
            }
        }
        pass.device().enter(-1);
        return streams == 1 ? hidden : Connection.sum(pass, hidden, width());
    }

    /** The {@link #tokenOutputs} of the rows in {@code hidden}, which it overwrites. */
    Buffer logits(Pass pass, Buffer hidden) {
        if (finalNorm != null) {
            pass.device().normalize(hidden, finalNorm, hidden);
        }
        return isEncoder() ? hidden : pass.project(hidden, head());
    }
}
