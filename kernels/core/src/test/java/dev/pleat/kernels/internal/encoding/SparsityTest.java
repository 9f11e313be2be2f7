package dev.pleat.kernels.internal.encoding;

import static dev.pleat.kernels.internal.encoding.FloatEncoding.BF16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F32;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class SparsityTest {
    private static final int ROWS = 50;

    private final Memory memory = Platform.current().openMemory();

    /** Where a matrix has zeros. */
    enum Zeros {
        NONE,
        THIRD,
        HALF,
        MOST,
        TWO_OF_FOUR,
        THREE_OF_FOUR,
        /** 2:4 but for one run of the last row, which sampling does not reach. */
        NEARLY_TWO_OF_FOUR;

        float[][] matrix(int columns) {
            Random random = new Random(columns);
            float[][] rows = new float[ROWS][columns];
            for (float[] row : rows) {
                List<Integer> ranks = Arrays.asList(0, 1, 2, 3);
                for (int k = 0; k < columns; k++) {
                    if (k % 4 == 0) {
                        Collections.shuffle(ranks, random);
                    }
                    // Far enough from zero that no encoding rounds to it.
                    float value = (random.nextBoolean() ? 1 : -1) * (0.6f + 0.4f * random.nextFloat());
                    row[k] = isZero(ranks.get(k % 4), random.nextDouble()) ? 0 : value;
                }
            }
            if (this == NEARLY_TWO_OF_FOUR) {
                Arrays.fill(rows[ROWS - 1], 4, 7, 1);
            }
            return rows;
        }

        private boolean isZero(int rank, double chance) {
            return switch (this) {
                case NONE -> false;
                case THIRD -> chance < 0.33;
                case HALF -> chance < 0.5;
                case MOST -> chance < 0.8;
                case TWO_OF_FOUR, NEARLY_TWO_OF_FOUR -> rank < 2;
                case THREE_OF_FOUR -> rank < 3;
            };
        }
    }

    @AfterEach
    void free() {
        memory.close();
    }

    private static Packed.Values source(float[][] rows) {
        return (row, values) -> System.arraycopy(rows[row], 0, values, 0, rows[row].length);
    }

    static Stream<Arguments> choices() {
        IntegerEncoding zeroPoints = IntegerEncoding.oneLevel(4, 128, F16, Offset.ZERO_POINT);
        return Stream.of(
                Arguments.of(F16, Zeros.NONE, "f16"),
                Arguments.of(F16, Zeros.THIRD, "f16"),
                Arguments.of(F16, Zeros.HALF, "sparse f16"),
                Arguments.of(BF16, Zeros.TWO_OF_FOUR, "2:4 bf16"),
                Arguments.of(F32, Zeros.THREE_OF_FOUR, "sparse f32"),
                Arguments.of(F16, Zeros.NEARLY_TWO_OF_FOUR, "sparse f16"),
                Arguments.of(IntegerEncoding.symmetric(8, 32), Zeros.TWO_OF_FOUR, "2:4 int8/16"),
                Arguments.of(IntegerEncoding.symmetric(8, 384), Zeros.TWO_OF_FOUR, "2:4 int8/192"),
                Arguments.of(IntegerEncoding.symmetric(8, 96), Zeros.MOST, "sparse int8/32"),
                Arguments.of(IntegerEncoding.symmetric(4, 128), Zeros.THREE_OF_FOUR, "2:4 int4/64"),
                Arguments.of(IntegerEncoding.symmetric(4, 128), Zeros.NEARLY_TWO_OF_FOUR, "int4/128"),
                Arguments.of(IntegerEncoding.symmetric(4, 32), Zeros.MOST, "int4/32"),
                Arguments.of(IntegerEncoding.symmetric(2, 64), Zeros.TWO_OF_FOUR, "int2/64"),
                Arguments.of(zeroPoints, Zeros.TWO_OF_FOUR, "2:4 int4/64+zero"),
                Arguments.of(Float8Encoding.of(384, F16), Zeros.HALF, "sparse fp8/256"));
    }

    @ParameterizedTest
    @MethodSource("choices")
    void choosesBySparsityAndWidth(Encoding dense, Zeros zeros, String chosen) {
        float[][] rows = zeros.matrix(384);
        Packed.Shape shape = new Packed.Shape(ROWS, 384, dense);
        Packed packed = Sparsity.packValues(memory, shape, 2, () -> source(rows));
        assertThat(packed.encoding()).hasToString(chosen);
        assertThat(packed.bytes()).isLessThanOrEqualTo(shape.bytes());
    }

    @ParameterizedTest
    @EnumSource
    void noValueChanges(Zeros zeros) {
        List<Encoding> encodings = new ArrayList<>(List.of(F32, F16, BF16));
        for (int group : new int[] {16, 32, 96, 128, 352, 576}) {
            encodings.add(Float8Encoding.of(group, BF16));
            for (int bits : new int[] {3, 4, 8}) {
                for (Offset offset : Offset.values()) {
                    encodings.add(IntegerEncoding.oneLevel(bits, group, F16, offset));
                }
            }
        }
        for (int columns : new int[] {7, 64, 98, 330, 576}) {
            float[][] rows = zeros.matrix(columns);
            for (Encoding encoding : encodings) {
                Packed.Shape shape = new Packed.Shape(ROWS, columns, encoding);
                Packed sparse = Sparsity.packValues(memory, shape, 2, () -> source(rows));
                Packed dense = Packed.fromValues(memory, shape, 1, () -> source(rows));
                assertThat(Arrays.mismatch(values(sparse), values(dense)))
                        .as("first difference of %s from %s", sparse, dense)
                        .isEqualTo(-1);
            }
        }
    }

    private static float[] values(Packed matrix) {
        Packed.Values reader = matrix.reader();
        float[] row = new float[matrix.depth()];
        float[] all = new float[matrix.rows() * matrix.columns()];
        for (int i = 0; i < all.length; i++) {
            if (i % matrix.columns() == 0) {
                reader.read(i / matrix.columns(), row);
            }
            all[i] = row[i % matrix.columns()] + 0f; // turns -0 into 0
        }
        return all;
    }

    @Test
    void denseMatrixCostsOnlyASample() {
        float[][] rows = Zeros.NONE.matrix(64);
        AtomicInteger reads = new AtomicInteger();
        Sparsity.packValues(memory, new Packed.Shape(5000, 64, F16), 2, () -> (row, values) -> {
            reads.incrementAndGet();
            source(rows).read(row % ROWS, values);
        });
        assertThat(reads.get()).isBetween(5000, 5016);
    }

    @Test
    void tableForLookUpStaysDense() {
        float[][] rows = Zeros.MOST.matrix(64);
        Packed.Shape shape = new Packed.Shape(ROWS, 64, F16, Packed.Layout.ROWS);
        assertThat(Sparsity.packValues(memory, shape, 1, () -> source(rows)).shape())
                .isEqualTo(shape);
    }
}
