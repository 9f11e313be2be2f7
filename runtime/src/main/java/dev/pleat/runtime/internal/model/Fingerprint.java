package dev.pleat.runtime.internal.model;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rounded;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/** Names all that decides a model's keys and values, so that a cache is never given to a model that did not make it. */
final class Fingerprint {
    private final Variant variant;
    private final MessageDigest digest;
    private final Map<Packed, Integer> numbers = new HashMap<>();

    private Fingerprint(Variant variant) {
        this.variant = variant;
        try {
            digest = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-256", e);
        }
    }

    static String of(Variant variant) {
        Fingerprint fingerprint = new Fingerprint(variant);
        Transformer model = variant.transformer();
        fingerprint.addText(model.embedding().scale() + " " + model.embedding().positionOffset());
        model.matrices().forEach(fingerprint::addMatrix);
        model.linears().forEach((name, linear) -> {
            fingerprint.addText(name + " " + linear.form());
            linear.form().leaves().forEach(fingerprint::addLeaf);
            fingerprint.addValues(linear.bias());
        });
        for (Norm norm : model.norms()) {
            fingerprint.addText(norm.epsilon() + " " + norm.centred());
            fingerprint.addValues(norm.gain());
            fingerprint.addValues(norm.bias());
        }
        model.blocks().stream().flatMap(block -> block.residuals().stream()).forEach(fingerprint::addWiring);
        for (int i = 0; i < model.blocks().size(); i++) {
            NgramMemory memory = model.blocks().get(i).memory();
            if (memory != null) {
                fingerprint.addText(i + " " + memory.padding() + " " + memory.dilation());
                memory.vectors().forEach(fingerprint::addValues);
            }
        }
        return Base64.getEncoder().encodeToString(fingerprint.digest.digest());
    }

    /** A CRC runs at the speed of memory, and the aim is to catch a mix-up, not a forgery. */
    private void addMatrix(Packed matrix) {
        CRC32 checksum = new CRC32();
        variant.exclusively(() -> {
            matrix.contents().forEach(checksum::update);
            return checksum;
        });
        addText(matrix + " " + checksum.getValue());
        numbers.put(matrix, numbers.size());
    }

    private void addLeaf(Form leaf) {
        addText(leaf.inputs() + " " + leaf.outputs());
        leaf.matrices().forEach(matrix -> addText("matrix " + numbers.get(matrix)));
        if (leaf instanceof Diagonal diagonal) {
            addValues(diagonal.factors());
        } else if (leaf instanceof Permutation permutation) {
            addText(Arrays.toString(permutation.sources()));
        } else if (leaf instanceof Rounded rounded) {
            ActivationRounding rounding = rounded.rounding();
            addText(rounding.levels() + " " + rounding.scale() + " " + rounding.zeroPoint());
        } else if (leaf instanceof Diagonals diagonals) {
            addValues(diagonals.factors());
        } else if (leaf instanceof Along along) {
            addText(Arrays.toString(along.shape()) + " " + Arrays.toString(along.order()));
            along.form().leaves().forEach(this::addLeaf);
        } else if (leaf instanceof Blocks blocks) {
            for (Form block : blocks.forms()) {
                addText(block.toString());
                block.leaves().forEach(this::addLeaf);
            }
        }
    }

    private void addWiring(Residual<?> residual) {
        addText((residual.before() != null) + " " + (residual.after() != null) + " " + (residual.afterSum() != null));
        if (residual.connection() != null) {
            addText(residual.connection().streams().toString());
        }
        if (residual.sublayer() instanceof Mlp mlp) {
            addText(mlp.activation().name());
        } else if (residual.sublayer() instanceof Attention attention) {
            Heads heads = attention.heads();
            addText(Arrays.toString(heads.keyValueHeadOf()) + " " + heads.scale() + " " + heads.window());
            if (attention.rotary() != null) {
                float[] angles = new float[attention.rotary().width()];
                attention.rotary().angles(1, variant.engine().contextLength(), angles);
                addValues(angles);
            }
        }
    }

    private void addText(String text) {
        digest.update((text + "\n").getBytes(UTF_8));
    }

    private void addValues(float @Nullable [] values) {
        if (values != null) {
            ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * values.length);
            bytes.asFloatBuffer().put(values);
            digest.update(bytes);
        }
    }
}
