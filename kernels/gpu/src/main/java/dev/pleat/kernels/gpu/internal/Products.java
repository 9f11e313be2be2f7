package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Launches the kernels of products.cl. A generated token and a prompt's each have their own, whatever the batch. */
final class Products {
    private static final String GENERATED = "multiply_generated";
    private static final String PROMPT = "multiply_prompt";

    /** The tokens that share one decoding of a weight. Each takes a register. */
    private static final int GENERATED_TOKENS = 4;

    private static final int PROMPT_TOKENS = 16;

    private record Key(String name, Layout layout) {}

    private final Programs programs;
    private final Residents residents;
    private final RowLaunches rows;
    private final Tuning tuning;
    private final Map<Key, Kernel> kernels = new HashMap<>();

    Products(Programs programs, Residents residents, RowLaunches rows, Tuning tuning) {
        this.programs = programs;
        this.residents = residents;
        this.rows = rows;
        this.tuning = tuning;
    }

    static String source() {
        return "#define GENERATED_TOKENS " + GENERATED_TOKENS + "\n#define PROMPT_TOKENS " + PROMPT_TOKENS + "\n"
                + Programs.source("weights.cl", "products.cl");
    }

    void multiply(Product product) {
        Buffer input = product.input();
        Packed matrix = product.weights();
        product.output().reshapeLike(input, matrix.rows());
        if (matrix.depth() > matrix.columns()) {
            rows.clearPadding(input);
        }
        if (input.generatedRows() > 0) {
            multiply(kernel(GENERATED, matrix, tuning.generatedLanes()), product, 0, input.generatedRows(), true);
        }
        if (input.rows() > input.generatedRows()) {
            multiply(kernel(PROMPT, matrix, tuning.promptLanes()), product, input.generatedRows(), input.rows(), false);
        }
    }

    private void multiply(Kernel kernel, Product product, int first, int end, boolean generated) {
        long bias = residents.vector(product.bias());
        for (Residents.Piece piece : residents.pieces(product.weights())) {
            over(kernel, product.weights(), piece)
                    .memory(product.input())
                    .integer(GpuBuffer.stride(product.input()))
                    .integer(first)
                    .integer(end)
                    .memory(bias)
                    .flag(product.accumulate())
                    .memory(product.output())
                    .integer(GpuBuffer.stride(product.output()))
                    .groups(
                            Sizes.divideUp(piece.rows(), generated ? Packed.STRIP_ROWS : kernel.lanes()),
                            Sizes.divideUp(end - first, generated ? GENERATED_TOKENS : PROMPT_TOKENS),
                            1,
                            piece.bytes()
                                    + 4L * (end - first) * (product.input().width() + piece.rows()));
        }
    }

    void gather(Packed table, int[] ids, Buffer output) {
        if (output.rows() == 0) {
            return;
        }
        Kernel kernel = kernel("gather", table, Programs.USUAL_LANES);
        List<Residents.Piece> pieces = residents.pieces(table);
        long named = rows.numbers(ids, output.rows(), table.rows());
        for (Residents.Piece piece : pieces) {
            over(kernel, table, piece)
                    .memory(named)
                    .integer(ids[0])
                    .memory(output)
                    .integer(GpuBuffer.stride(output))
                    .groups(
                            1,
                            output.rows(),
                            1,
                            (GpuBuffer.bytes(output) + table.bytes() / table.rows() * output.rows()) / pieces.size());
        }
    }

    private static Kernel over(Kernel kernel, Packed matrix, Residents.Piece piece) {
        return kernel.with()
                .memory(piece.memory())
                .memory(piece.index())
                .integer(Geometry.of(matrix.encoding()).units(matrix.columns()))
                .integer(piece.firstRow())
                .integer(piece.rows());
    }

    private Kernel kernel(String name, Packed matrix, int lanes) {
        return kernels.computeIfAbsent(
                new Key(name, Layout.of(matrix)),
                key -> programs.kernel(
                        name, matrix.encoding().toString(), key.layout().macros() + source(), lanes));
    }
}
