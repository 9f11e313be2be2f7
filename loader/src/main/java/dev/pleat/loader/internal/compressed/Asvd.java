package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.PlainModules;
import dev.pleat.loader.internal.tensor.StoredLinear;
import dev.pleat.loader.internal.tensor.StoredMatrix;
import dev.pleat.loader.internal.tensor.Tensors;
import dev.pleat.loader.internal.tensor.Weights;
import java.util.Arrays;
import java.util.Collections;

/** Modules that ASVD may have cut to two factors: {@code BLinear} runs first, then {@code ALinear} with the bias. */
final class Asvd implements ModuleFormat {
    private static final String FIRST = ".BLinear";
    private static final String SECOND = ".ALinear";

    private final Tensors tensors;
    private final PlainModules plain;

    Asvd(Tensors tensors) {
        this.tensors = tensors;
        plain = new PlainModules(tensors);
    }

    @Override
    public boolean has(String module) {
        return plain.has(module) || isFactored(module);
    }

    private boolean isFactored(String module) {
        return plain.has(module + FIRST) || plain.has(module + SECOND);
    }

    @Override
    public StoredLinear linear(String module, Weights.Orientation orientation, Memory scratch) {
        if (!isFactored(module)) {
            return plain.linear(module, orientation, scratch);
        }
        StoredMatrix first = StoredMatrix.of(tensors.use(module + FIRST + ".weight"));
        StoredMatrix second = StoredMatrix.of(tensors.use(module + SECOND + ".weight"));
        if (first.rows() != second.columns()) {
            throw new PleatException("The factors of " + module + " do not fit: BLinear has rank " + first.rows()
                    + " and ALinear has rank " + second.columns() + ". Download the model again.");
        }
        return new StoredLinear(
                Collections.emptyList(), Arrays.asList(first, second), module + SECOND, Collections.emptyList());
    }
}
