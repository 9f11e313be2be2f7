package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.loader.internal.tensor.HeldDocument;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Moves what a merged model still shares with its source into the merged model's own memory, quantizing it on the way.
 * The source can then be freed, with every matrix that merging replaced.
 */
final class Relocation {

    private final Set<Packed> foreign;
    private final Quantization quantization;
    private final Memory memory;
    private final int threads;
    private final Map<Packed, Packed> moved = new HashMap<>();

    Relocation(Transformer source, Quantization quantization, Memory memory, int threads) {
        foreign = source.matrices();
        this.quantization = quantization;
        this.memory = memory;
        this.threads = threads;
    }

    Transformer of(Transformer model) {
        Embedding embedding = model.embedding();
        return model.withEmbedding(new Embedding(
                        weights("the token table", embedding.tokens()),
                        embedding.scale(),
                        embedding.projection(),
                        embedding.positions() == null ? null : exactly(embedding.positions()),
                        embedding.positionOffset(),
                        embedding.types() == null ? null : exactly(embedding.types()),
                        embedding.norm()))
                .mapMemoryTables(table -> weights("a memory's table", table))
                .mapLinears((name, linear) -> linear.withForm(form(name, linear.form())));
    }

    TextParts of(TextParts text) {
        TokenizerFile source = text.tokenizer();
        if (source == null) {
            return text;
        }
        TokenizerFile held = HeldDocument.copy(source, memory);
        return new TextParts(held, text.chatTemplate(), text.specialTokens(), text.stopTokens(), text.defaults());
    }

    private Form form(String name, Form form) {
        List<Form> parts = form.parts().stream().map(part -> form(name, part)).collect(Collectors.toList());
        if (form instanceof Chain) {
            return new Chain(parts);
        } else if (form instanceof Sum) {
            return new Sum(parts);
        } else if (form instanceof Rotation rotation) {
            return new Rotation(exactly(rotation.block()), rotation.width());
        }
        return form.map(matrix -> Transformer.staysExact(name) ? exactly(matrix) : weights(name, matrix));
    }

    private Packed weights(String name, Packed matrix) {
        if (foreign.contains(matrix) && !moved.containsKey(matrix)) {
            Packed rounded = quantization.apply(name, matrix, memory, threads);
            if (!rounded.equals(matrix)) {
                moved.put(matrix, rounded);
            }
        }
        return exactly(matrix);
    }

    private Packed exactly(Packed matrix) {
        return foreign.contains(matrix)
                ? moved.computeIfAbsent(
                        matrix, unused -> Packed.fromWords(memory, matrix.shape(), threads, () -> matrix::readWords))
                : matrix;
    }
}
