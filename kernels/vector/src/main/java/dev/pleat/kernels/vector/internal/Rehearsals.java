package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.vector.internal.Precompiler.Rehearsal;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;

/** The kernels that most of a pass is spent in, on zeros. */
record Rehearsals(VectorKernels kernels, Memory memory, Scratch scratch) {
    /** Twice round a loop. */
    private static final int STEPS = 2;

    Map<String, Rehearsal> forPrompts(Collection<Encoding> encodings) {
        float[] zeros = scratch.sums;
        Map<String, Rehearsal> all = new LinkedHashMap<>();
        all.put(
                "tiles",
                real -> kernels.tiles()
                        .accumulate(scratch, real ? 4 * STEPS : 0, zeros, 0, VectorTiles.MANY + 1, zeros, 0));
        all.put(
                "activation",
                real -> kernels.rows().activate(zeros, 0, real ? STEPS * LANES : 0, Activation.SILU, scratch));
        for (Encoding encoding : encodings) {
            PanelKernel kernel = kernels.forPrompts(strip(encoding));
            all.put("panels of " + encoding, real -> kernel.expand(0, 0, real ? STEPS : 0, Panel.of(scratch), 0));
        }
        return all;
    }

    Map<String, Rehearsal> forGenerated(Collection<Encoding> encodings) {
        Map<String, Rehearsal> all = new LinkedHashMap<>();
        for (Encoding encoding : encodings) {
            TokenKernel kernel = kernels.forGenerated(strip(encoding));
            Operand token = new Operand();
            token.reshape(1, Tiles.DEPTH);
            kernel.staging().reserve(token);
            all.put(
                    "tokens by " + encoding,
                    real -> kernel.multiply(token, 0, 0, real ? STEPS : 0, 1, 1, scratch.sums, 0));
        }
        return all;
    }

    private Packed strip(Encoding encoding) {
        return Packed.fromWords(
                memory, new Packed.Shape(Packed.STRIP_ROWS, Tiles.DEPTH, encoding), 1, () -> (_, _) -> {});
    }
}
