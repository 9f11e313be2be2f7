package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.TokenizerFile;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/** Names a model's tensors as its manifest is written. A shared tensor keeps the name of its first use. */
final class TensorNames {
    private final TensorSink sink;
    private final IdentityHashMap<Object, String> names = new IdentityHashMap<>();

    TensorNames(TensorSink sink) {
        this.sink = sink;
    }

    String matrix(String name, Packed matrix) {
        return once(name, matrix, () -> sink.matrix(name, matrix));
    }

    @Nullable
    String vector(String name, float @Nullable [] values) {
        if (values == null) {
            return null;
        }
        for (float value : values) {
            if (!Float.isFinite(value)) {
                throw new PleatException("The model cannot be saved: " + name + " holds " + value + ".");
            }
        }
        return once(name, values, () -> sink.vector(name, values));
    }

    String indices(String name, int[] values) {
        return once(name, values, () -> sink.indices(name, values));
    }

    String document(String name, TokenizerFile.Content content) {
        return once(name, content, () -> sink.document(name, content));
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
