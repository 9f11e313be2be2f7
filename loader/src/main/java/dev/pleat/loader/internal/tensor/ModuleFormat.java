package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import java.util.Collections;
import java.util.List;

/** Which of a file's tensors make up a module's linear map, and how. */
public interface ModuleFormat {
    /** The heads that a file may turn once their positions are applied. */
    enum Turned {
        QUERIES,
        KEYS
    }

    boolean has(String module);

    /** Its rows can be read until {@code scratch} is closed. */
    StoredLinear linear(String module, Weights.Orientation orientation, Memory scratch);

    /** The forms to apply in turn to a row of heads, {@code width} values in all, of this attention module. */
    default List<Form> turn(String attention, Turned heads, int headWidth, int width) {
        return Collections.emptyList();
    }
}
