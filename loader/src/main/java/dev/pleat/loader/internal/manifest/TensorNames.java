package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.TokenizerFile;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/** Names a model's tensors as its manifest is written. A shared tensor keeps the name of its first use. */
final class TensorNames {
    private final TensorSink sink;
    private final IdentityHashMap<Object, String> names = new IdentityHashMap<>();
    private final Fields matrices = new Fields();

    TensorNames(TensorSink sink) {
        this.sink = sink;
    }

    String matrix(String name, Packed matrix) {
        return once(name, matrix, () -> {
            matrices.put(
                    name,
                    new Fields()
                            .put("rows", matrix.rows())
                            .put("columns", matrix.columns())
                            .put("encoding", EncodingJson.write(matrix.encoding()))
                            .putUnless("order", matrix.shape().layout(), Packed.Layout.STRIPS));
            sink.matrix(name, matrix);
        });
    }

    @Nullable
    String vector(String name, float @Nullable [] values) {
        return values == null ? null : once(name, values, () -> sink.vector(name, values));
    }

    String indices(String name, int[] values) {
        return once(name, values, () -> sink.indices(name, values));
    }

    String document(String name, TokenizerFile.Content content) {
        return once(name, content, () -> sink.document(name, content));
    }

    /** The description of each matrix named so far. */
    Fields matrices() {
        return matrices;
    }

    private String once(String name, Object tensor, Runnable store) {
        String earlier = names.putIfAbsent(tensor, name);
        if (earlier != null) {
            return earlier;
        }
        store.run();
        return name;
    }
}
