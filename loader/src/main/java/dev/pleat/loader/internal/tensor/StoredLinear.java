package dev.pleat.loader.internal.tensor;

import dev.pleat.runtime.internal.form.Form;
import java.util.Collections;
import java.util.List;

/**
 * How a file stores a linear map: forms to apply first, then its factors in turn, then forms to apply last.
 *
 * @param biased the module whose bias, if it has one, is added to the last factor's product
 */
public record StoredLinear(List<Form> before, List<StoredMatrix> factors, String biased, List<Form> after) {
    public static StoredLinear of(StoredMatrix matrix, String biased) {
        return of(Collections.emptyList(), matrix, biased);
    }

    public static StoredLinear of(List<Form> before, StoredMatrix matrix, String biased) {
        return new StoredLinear(before, Collections.singletonList(matrix), biased, Collections.emptyList());
    }

    public StoredMatrix last() {
        return factors.get(factors.size() - 1);
    }
}
