package dev.pleat.compress.internal.storage;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.form.Sum;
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

    /** Of all that decides its outputs, since a sweep takes forms with one digest for one form. */
    public Digest form(Form form) {
        text(form + " " + form.outputs() + "x" + form.inputs());
        switch (form) {
            case Chain _, Sum _ -> form.parts().forEach(this::form);
            case Blocks blocks -> blocks.forms().forEach(this::form);
            case Along along ->
                text(Arrays.toString(along.shape()) + Arrays.toString(along.order()))
                        .form(along.form());
            case Matrix _, Rotation _ -> form.matrices().forEach(this::matrix);
            case Diagonal diagonal -> text(Arrays.toString(diagonal.factors()));
            case Diagonals diagonals -> text(Arrays.toString(diagonals.factors()));
            case Permutation permutation -> text(Arrays.toString(permutation.sources()));
            case Rounded rounded -> text(rounded.rounding().toString());
            case Hadamard _ -> {}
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
