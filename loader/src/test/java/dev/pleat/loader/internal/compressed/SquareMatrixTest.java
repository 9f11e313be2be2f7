package dev.pleat.loader.internal.compressed;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Rotation;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The forms of a stored transform, against its product in double precision. */
class SquareMatrixTest {
    private final Random random = new Random(5);

    /** Paley's Hadamard matrix of order 12, from the squares modulo 11. */
    private static int paley(int row, int column) {
        if (row == 0 || column == 0 || row == column) {
            return column == 0 && row != 0 ? -1 : 1;
        }
        return Set.of(1, 3, 4, 5, 9).contains(Math.floorMod(column - row, 11)) ? 1 : -1;
    }

    private static int sylvester(int row, int column, int size) {
        int half = size / 2;
        return size == 1 ? 1 : (row >= half && column >= half ? -1 : 1) * sylvester(row % half, column % half, half);
    }

    private int[] order(int size, boolean shuffled) {
        List<Integer> order = IntStream.range(0, size).boxed().collect(Collectors.toList());
        if (shuffled) {
            Collections.shuffle(order, random);
        }
        return order.stream().mapToInt(i -> i).toArray();
    }

    private double[][] matrix(String kind, int size) {
        int[] rows = order(size, kind.equals("shuffled"));
        int[] columns = order(size, kind.equals("shuffled"));
        int[] signs = random.ints(2L * size)
                .map(any -> kind.equals("sylvester") || any < 0 ? 1 : -1)
                .toArray();
        int block = Math.max(1, size / 12);
        double[][] matrix = new double[size][size];
        for (int i = 0; i < size; i++) {
            for (int j = 0; j < size; j++) {
                matrix[i][j] = signs[i]
                        * signs[size + j]
                        * switch (kind) {
                            case "kronecker" -> paley(i / block, j / block) * sylvester(i % block, j % block, block);
                            case "flawed" -> (i == 9 && j == 14 ? -1 : 1) * sylvester(i, j, size);
                            case "learned" -> random.nextGaussian();
                            default -> sylvester(rows[i], columns[j], size);
                        };
            }
        }
        return matrix;
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            sylvester |  64 | hadamard/64
            signed    |  32 | hadamard/32
            shuffled  | 128 | hadamard/128
            kronecker |  96 | hadamard/8, rotation/12 bf16
            kronecker |  12 | rotation/12 bf16
            flawed    |  16 | rotation/16 bf16
            learned   |  20 | rotation/20 f32
            """)
    void formsEqualTheMatrix(String kind, int size, String core) {
        double[][] matrix = matrix(kind, size);
        for (int variant = 0; variant < 8; variant++) {
            int[] order = order(size, (variant & 1) != 0);
            boolean transposed = (variant & 2) != 0;
            int width = (variant & 4) != 0 ? 3 * size : size;
            float[] input = new float[width];
            float[] expected = new float[width];
            for (int i = 0; i < width; i++) {
                input[i] = (float) random.nextGaussian();
            }
            for (int j = 0; j < width; j++) {
                double sum = 0;
                for (int i = 0, column = order[j % size]; i < size; i++) {
                    sum += input[j - j % size + i] * (transposed ? matrix[column][order[i]] : matrix[order[i]][column]);
                }
                expected[j] = (float) (sum / Math.sqrt(size));
            }
            try (Memory memory = Platform.current().openMemory()) {
                List<Form> forms = new SquareMatrix(tensor(matrix)).forms(true, order, transposed, width, memory);
                Form form = Chain.inTurn(forms);
                assertThat(Fixtures.apply(Linear.of(form), input)).containsExactly(expected, within(1e-5f));
                assertThat(forms.stream()
                                .filter(part -> part instanceof Hadamard || part instanceof Rotation)
                                .map(Form::toString)
                                .collect(Collectors.joining(", ")))
                        .isEqualTo(core);
            }
        }
    }

    private static Tensor tensor(double[][] matrix) {
        ByteBuffer bytes = ByteBuffer.allocate(Double.BYTES * matrix.length * matrix.length)
                .order(LITTLE_ENDIAN);
        Arrays.stream(matrix).flatMapToDouble(Arrays::stream).forEach(bytes::putDouble);
        return new Tensor("turn.weight", new long[] {matrix.length, matrix.length}, "F64", null, new Tensor.Bytes() {
            @Override
            public void read(long from, ByteBuffer target) {
                target.put(bytes.array(), (int) from, target.remaining());
            }

            @Override
            public ByteBuffer map(Memory memory, int length) {
                throw new AssertionError("A transform may be too large to map");
            }
        });
    }
}
