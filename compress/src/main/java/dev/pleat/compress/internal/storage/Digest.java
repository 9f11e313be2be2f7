package dev.pleat.compress.internal.storage;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;

/** Names things by their contents. */
public final class Digest {
    private final MessageDigest digest;

    public Digest() {
        try {
            digest = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-256", e);
        }
    }

    public Digest text(String text) {
        digest.update((text.length() + ":" + text).getBytes(UTF_8));
        return this;
    }

    public Digest numbers(double[] numbers) {
        ByteBuffer bytes = ByteBuffer.allocate(Double.BYTES * numbers.length);
        bytes.asDoubleBuffer().put(numbers);
        digest.update(bytes);
        return this;
    }

    public Digest form(Form form) {
        text(form + " " + form.outputs() + "x" + form.inputs());
        form.parts().forEach(this::form);
        if (form instanceof Diagonal diagonal) {
            text(Arrays.toString(diagonal.factors()));
        } else if (form instanceof Permutation permutation) {
            text(Arrays.toString(permutation.sources()));
        } else if (form instanceof Rounded rounded) {
            text(rounded.rounding().toString());
        } else if (form.parts().isEmpty()) {
            form.matrices().forEach(this::matrix);
        }
        return this;
    }

    public Digest model(Transformer model) {
        matrix(model.embedding().tokens());
        if (model.embedding().positions() != null) {
            matrix(model.embedding().positions());
        }
        model.linears()
                .forEach((name, linear) ->
                        text(name + Arrays.toString(linear.bias())).form(linear.form()));
        model.norms()
                .forEach(norm -> text(norm.epsilon() + Arrays.toString(norm.gain()) + Arrays.toString(norm.bias())));
        return this;
    }

    private void matrix(Packed matrix) {
        text(matrix.toString());
        matrix.contents().forEach(digest::update);
    }

    /** Thirty-two hexadecimal digits. */
    public String finish() {
        return HexFormat.of().formatHex(digest.digest(), 0, 16);
    }
}
