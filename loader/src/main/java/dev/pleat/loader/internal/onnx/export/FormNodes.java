package dev.pleat.loader.internal.onnx.export;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Spells a linear map of the last axis in ONNX's operators, factor by factor. Quantized values become floats. */
record FormNodes(Nodes nodes) {
    /** A matrix's values, row by row. */
    static Constant values(Packed matrix) {
        int columns = matrix.columns();
        float[] all = new float[Shapes.sizeOf(matrix.rows(), columns)];
        float[] row = new float[matrix.depth()];
        Packed.Values reader = matrix.reader();
        for (int i = 0; i < matrix.rows(); i++) {
            reader.read(i, row);
            System.arraycopy(row, 0, all, i * columns, columns);
        }
        return Constant.of(Tensor.of(all, matrix.rows(), columns));
    }

    String apply(Linear linear, String input) {
        String product = apply(linear.form(), input);
        return linear.bias() == null ? product : nodes.op("Add", product, nodes.vector(linear.bias()));
    }

    private String apply(Form form, String input) {
        if (form instanceof Matrix matrix) {
            return nodes.op(
                    "MatMul",
                    input,
                    nodes.shared(
                            Arrays.asList("MatMul", matrix),
                            () -> values(matrix.packed()).transposed().tensor()));
        } else if (form instanceof Chain) {
            for (Form part : form.parts()) {
                input = apply(part, input);
            }
            return input;
        } else if (form instanceof Sum) {
            String shared = input;
            return nodes.op(
                    "Sum",
                    form.parts().stream().map(part -> apply(part, shared)).toArray(String[]::new));
        } else if (form instanceof Diagonal diagonal) {
            return nodes.op("Mul", input, nodes.vector(diagonal.factors()));
        } else if (form instanceof Permutation permutation) {
            return nodes.gather(input, nodes.list(permutation.sources()), -1);
        } else if (form instanceof Blocks blocks) {
            List<String> results = new ArrayList<>();
            int at = 0;
            for (Form block : blocks.forms()) {
                results.add(apply(block, nodes.slice(input, at, at + block.inputs(), -1)));
                at += block.inputs();
            }
            return nodes.concat(results, -1);
        }
        return nodes.reshapeAfter(inRuns(form, input), nodes.slice(nodes.op("Shape", input), 0, -1, 0), form.outputs());
    }

    /** The outputs in order, in any shape. */
    private String inRuns(Form form, String input) {
        if (form instanceof Along along) {
            String shaped = nodes.reshape(
                    input,
                    IntStream.concat(IntStream.of(-1), Arrays.stream(along.shape()))
                            .toArray());
            String ordered = nodes.transpose(
                    shaped,
                    IntStream.concat(
                                    IntStream.of(0),
                                    Arrays.stream(along.order()).map(axis -> axis + 1))
                            .toArray());
            return apply(along.form(), nodes.reshape(ordered, -1, along.form().inputs()));
        } else if (form instanceof Rotation rotation) {
            return apply(
                    new Matrix(rotation.block()),
                    nodes.reshape(input, -1, rotation.block().rows()));
        } else if (form instanceof Hadamard hadamard) {
            int block = hadamard.block();
            Constant signs = Constant.ofReals(
                    new int[] {block, block},
                    FloatEncoding.F32,
                    i -> (1 - 2 * (Integer.bitCount((i / block) & (i % block)) % 2)) / Math.sqrt(block));
            return nodes.op("MatMul", nodes.reshape(input, -1, block), nodes.constant(signs.tensor()));
        } else if (form instanceof Diagonals diagonals) {
            int rank = Math.min(form.inputs(), form.outputs());
            int count = diagonals.factors().length / rank;
            String weighed = nodes.op(
                    "Mul",
                    nodes.reshape(input, -1, form.inputs() / rank, rank),
                    nodes.constant(Tensor.of(diagonals.factors(), count, rank)));
            return form.inputs() == rank
                    ? weighed
                    : nodes.op(
                            "MatMul",
                            nodes.constant(Constant.ofReals(new int[] {1, count}, FloatEncoding.F32, i -> 1)
                                    .tensor()),
                            weighed);
        }
        throw new PleatException(
                "ONNX has no operator for " + form + ". Compress the model without rounding its activations.");
    }
}
