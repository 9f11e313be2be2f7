package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Clamp;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Sizes;
import org.jspecify.annotations.Nullable;

/** Launches the kernels of rows.cl. Each does what the method of its name in {@link Device} says. */
@SuppressWarnings("EnumOrdinal") // rows.cl lists activations and levels in the same order
final class RowLaunches {
    private final KernelFile file;
    private final Commands commands;
    private final Residents residents;
    private final GpuBuffer numbers;

    RowLaunches(Context context, Programs programs, Commands commands, Residents residents) {
        file = new KernelFile(programs, "", "rows.cl");
        this.commands = commands;
        this.residents = residents;
        numbers = new GpuBuffer(context);
    }

    /** Gives a kernel its last arguments, an output and its width, and launches a lane for each value. */
    private static void fill(Kernel kernel, Buffer output) {
        kernel.memory(output)
                .integer(output.width())
                .items(output.width(), output.rows(), 1, 2 * GpuBuffer.bytes(output));
    }

    /** The same with a work-group for each run. */
    private static void fillRuns(Kernel kernel, Buffer output, int run) {
        kernel.memory(output)
                .integer(output.width())
                .groups(Sizes.divideUp(output.width(), run), output.rows(), 1, 2 * GpuBuffer.bytes(output));
    }

    /** A buffer of some row numbers, or 0 if they are consecutive, as one token's is, and so need not be sent. */
    long numbers(int[] rows, int count, int limit) {
        boolean consecutive = true;
        for (int i = 0; i < count; i++) {
            if (rows[i] < 0 || rows[i] >= limit) {
                throw new IndexOutOfBoundsException("There is no row " + rows[i] + " among " + limit);
            }
            consecutive &= rows[i] == rows[0] + i;
        }
        if (consecutive) {
            return 0;
        }
        numbers.reshape(1, 0, count);
        commands.write(
                numbers.handle(), 0, 4 * count, bytes -> bytes.asIntBuffer().put(rows, 0, count));
        return numbers.handle();
    }

    void clearPadding(Buffer values) {
        int padding = GpuBuffer.stride(values) - values.width();
        file.kernel("clear_padding")
                .memory(values)
                .integer(values.width())
                .items(padding, values.rows(), 1, 4L * padding * values.rows());
    }

    void select(Buffer input, int[] rows, Buffer output) {
        if (output.rows() > 0) {
            long named = numbers(rows, output.rows(), input.rows());
            fill(file.kernel("select_rows").memory(input).memory(named).integer(rows[0]), output);
        }
    }

    void permute(Buffer input, int[] sources, Buffer output) {
        output.reshapeLike(input, sources.length);
        fill(file.kernel("permute").memory(input).integer(input.width()).memory(residents.vector(sources)), output);
    }

    void regroup(Buffer input, int width, Buffer output) {
        int from = input.width();
        output.reshape(input.rows() * from / width, input.generatedRows() * from / width, width);
        fill(file.kernel("regroup").memory(input).integer(from), output);
    }

    void add(Buffer sum, Buffer term) {
        combine(sum, term, false);
    }

    void times(Buffer values, Buffer factors) {
        combine(values, factors, true);
    }

    private void combine(Buffer values, Buffer other, boolean multiplies) {
        file.kernel("combine")
                .memory(values)
                .memory(other)
                .flag(multiplies)
                .integer(values.width())
                .items(values.width(), values.rows(), 1, 3 * GpuBuffer.bytes(values));
    }

    void clamp(Buffer values, Clamp clamp) {
        fill(
                file.kernel("clamp_values")
                        .real(clamp.factor())
                        .real(clamp.term())
                        .real(clamp.low())
                        .real(clamp.high()),
                values);
    }

    /** {@code factor} stands in for factors that are null. Factors and terms repeat after {@code period} values. */
    void affine(
            Buffer input,
            float factor,
            float @Nullable [] factors,
            float @Nullable [] terms,
            int period,
            Buffer output) {
        output.reshapeLike(input, input.width());
        fill(
                file.kernel("affine")
                        .memory(input)
                        .real(factor)
                        .memory(residents.vector(factors))
                        .memory(residents.vector(terms))
                        .integer(period),
                output);
    }

    void activate(Buffer values, Activation activation, @Nullable Buffer factors) {
        file.kernel("activate")
                .memory(values)
                .integer(activation.ordinal())
                .memory(factors == null ? 0 : GpuBuffer.of(factors).handle())
                .integer(values.width())
                .items(values.width(), values.rows(), 1, (factors == null ? 2 : 3) * GpuBuffer.bytes(values));
    }

    void rotate(Buffer heads, int headWidth, Buffer angles) {
        int pairs = angles.width() / 2;
        file.kernel("rotate_heads")
                .memory(heads)
                .integer(heads.width())
                .integer(headWidth)
                .memory(angles)
                .integer(pairs)
                .items(heads.width() / headWidth * pairs, heads.rows(), 1, 2 * GpuBuffer.bytes(heads));
    }

    void normalize(Buffer input, Norm norm, Buffer output) {
        output.reshapeLike(input, input.width());
        Kernel kernel = file.kernel("normalize_runs")
                .memory(input)
                .memory(residents.vector(norm.gain()))
                .memory(residents.vector(norm.bias()))
                .real(norm.epsilon())
                .flag(norm.centred())
                .integer(norm.width());
        fillRuns(kernel, output, norm.width());
    }

    void hadamard(Buffer input, int block, Buffer output) {
        output.reshapeLike(input, input.width());
        fillRuns(
                file.kernel("hadamard").memory(input).integer(block).real((float) (1 / Math.sqrt(block))),
                output,
                block);
    }

    void round(Buffer input, ActivationRounding rounding, Buffer output) {
        output.reshapeLike(input, input.width());
        int group = Math.min(input.width(), rounding.groupSize());
        Kernel kernel = file.kernel("round_groups")
                .memory(input)
                .integer(rounding.levels().ordinal())
                .integer(rounding.bits())
                .integer(group)
                .real(rounding.scale())
                .real(rounding.zeroPoint());
        fillRuns(kernel, output, group);
    }
}
