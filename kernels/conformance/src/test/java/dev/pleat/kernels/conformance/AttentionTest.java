package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("every-width")
class AttentionTest {
    private static final int POSITIONS = 135;

    static Stream<Arguments> cases() {
        return Target.all()
                .flatMap(target -> Stream.of(
                                Heads.grouped(2, 1, 1, 1, 0),
                                Heads.grouped(64, 3, 1, 0.125f, 0),
                                Heads.grouped(20, 4, 2, 0.5f, 7),
                                Heads.grouped(80, 2, 2, 0.1f, 70),
                                Heads.grouped(256, 1, 1, 0.06f, 64),
                                Heads.grouped(8, 1, 1, 30, 0),
                                new Heads(16, 3, new int[] {2, 0, 2, 2}, 0.25f, 0))
                        .map(heads -> Arguments.of(target, heads)));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void equalsTheFormulaHoweverTheTokensArrive(Target target, Heads heads) {
        Tokens tokens = Tokens.random(heads);
        try (Device device = target.open(2)) {
            float[][] whole = tokens.attend(device, heads, device.newCache(heads), 0, POSITIONS);
            for (int position = 0; position < POSITIONS; position++) {
                assertThat(whole[position]).containsExactly(tokens.expected(heads, position), within(1e-4f));
            }
            KeyValueCache cache = device.newCache(heads);
            int from = 0;
            for (int to : new int[] {1, 2, 63, 64, 65, 130, 131, POSITIONS}) {
                assertThat(tokens.attend(device, heads, cache, from, to))
                        .isDeepEqualTo(Arrays.copyOfRange(whole, from, to));
                from = to;
            }
        }
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aTruncatedOrRestoredCacheContinuesAlike(Target target, Heads heads) throws IOException {
        Tokens tokens = Tokens.random(heads);
        try (Device device = target.open(1)) {
            KeyValueCache cache = device.newCache(heads);
            float[][] expected = Arrays.copyOfRange(tokens.attend(device, heads, cache, 0, 130), 67, 70);
            long threePages = cache.bytes();
            cache.truncate(67);
            assertThat(cache.bytes()).isEqualTo(target == Target.OPENCL ? threePages : threePages / 3 * 2);

            ByteArrayOutputStream saved = new ByteArrayOutputStream();
            cache.save(67, new DataOutputStream(saved));
            KeyValueCache restored = device.newCache(heads);
            restored.restore(67, new DataInputStream(new ByteArrayInputStream(saved.toByteArray())));
            assertThat(tokens.attend(device, heads, cache, 67, 70)).isDeepEqualTo(expected);
            assertThat(tokens.attend(device, heads, restored, 67, 70)).isDeepEqualTo(expected);
        }
    }

    @ParameterizedTest
    @MethodSource("dev.pleat.kernels.conformance.Target#all")
    void anEncodersTokensSeeTheirWholeSpanAndNothingThatTheCacheHeldBefore(Target target) {
        Heads heads = Heads.grouped(20, 2, 2, 0.5f, 0).bidirectional();
        try (Device device = target.open(2)) {
            KeyValueCache cache = device.newCache(heads);
            for (int count : new int[] {POSITIONS, 64, 1, 65}) {
                Tokens tokens = Tokens.random(heads, count);
                float[][] output = tokens.attend(device, heads, cache, 0, count);
                for (int position = 0; position < count; position++) {
                    assertThat(output[position]).containsExactly(tokens.expected(heads, position), within(1e-4f));
                }
            }
        }
    }

    /** Generated tokens take a long context in segments, whose borders a span or a window may cross. */
    @ParameterizedTest
    @MethodSource("longCases")
    void generatedTokensInALongContextEqualTheFormulaAloneOrTogether(Target target, int window) {
        Heads heads = Heads.grouped(4, 2, 1, 2, window);
        Tokens tokens = Tokens.random(heads, 1030);
        try (Device device = target.open(2)) {
            KeyValueCache cache = device.newCache(heads);
            for (int[] span : new int[][] {{0, 509}, {515, 1021}}) {
                tokens.attend(device, heads, cache, span[0], span[1]);
                float[][] together = tokens.attend(device, heads, cache, span[1], span[1] + 6, true);
                for (int i = 0, position = span[1]; i < 6; i++, position++) {
                    assertThat(together[i]).containsExactly(tokens.expected(heads, position), within(1e-4f));
                    assertThat(tokens.attend(device, heads, cache, position, position + 1, true)[0])
                            .containsExactly(together[i]);
                }
            }
        }
    }

    static Stream<Arguments> longCases() {
        return Target.all().flatMap(target -> Stream.of(0, 2, 513).map(window -> Arguments.of(target, window)));
    }

    static Stream<Arguments> quantizedCases() {
        return Target.all()
                .flatMap(target -> Stream.of(
                        Arguments.of(target, CacheEncoding.INT8, 64, 0.012),
                        Arguments.of(target, CacheEncoding.INT8, 80, 0.012),
                        Arguments.of(target, CacheEncoding.INT4, 20, 0.2),
                        Arguments.of(target, CacheEncoding.INT4, 64, 0.2),
                        Arguments.of(target, CacheEncoding.INT4, 6, 0.2)));
    }

    /** Each value is off by at most half a step, which with Gaussian heads gives these root-mean-square errors. */
    @ParameterizedTest
    @MethodSource("quantizedCases")
    void aQuantizedCacheIsSmallerAndCloseDespiteOutliers(Target target, CacheEncoding encoding, int width, double share)
            throws IOException {
        Heads heads = Heads.grouped(width, 4, 2, (float) (1 / Math.sqrt(width)), 100);
        Tokens tokens = Tokens.random(heads);
        for (float[] value : tokens.values()) {
            value[1] *= 20;
        }
        try (Device device = target.open(2, encoding);
                Device halves = target.open(1)) {
            KeyValueCache cache = device.newCache(heads);
            float[][] whole = tokens.attend(device, heads, cache, 0, POSITIONS);
            double error = 0;
            double signal = 0;
            for (int position = 0; position < POSITIONS; position++) {
                float[] expected = tokens.expected(heads, position);
                for (int i = 0; i < expected.length; i++) {
                    error += Math.pow(whole[position][i] - expected[i], 2);
                    signal += Math.pow(expected[i], 2);
                }
            }
            assertThat(Math.sqrt(error / signal)).isBetween(share / 10, share);

            ByteArrayOutputStream saved = new ByteArrayOutputStream();
            cache.save(67, new DataOutputStream(saved));
            assertThat(saved.size()).isEqualTo(1 + 67 * 2 * (8 + width * encoding.bits() / 4));
            KeyValueCache restored = device.newCache(heads);
            restored.restore(67, new DataInputStream(new ByteArrayInputStream(saved.toByteArray())));
            assertThat(tokens.attend(device, heads, restored, 67, 68)[0]).containsExactly(whole[67]);
            assertThatThrownBy(() -> halves.newCache(heads)
                            .restore(67, new DataInputStream(new ByteArrayInputStream(saved.toByteArray()))))
                    .hasMessageContaining(encoding.bits() + " bits");
        }
    }

    /** One value is far beyond any half. The rest are halves, as the formula assumes. */
    @ParameterizedTest
    @MethodSource("dev.pleat.kernels.conformance.Target#all")
    void aCacheOfFloatsKeepsEveryBit(Target target) throws IOException {
        Heads heads = Heads.grouped(20, 4, 2, 0.3f, 0);
        Tokens tokens = Tokens.random(heads);
        for (float[] row : Stream.of(tokens.keys(), tokens.values())
                .flatMap(Arrays::stream)
                .toList()) {
            for (int i = 0; i < row.length; i++) {
                row[i] = Float.float16ToFloat(Float.floatToFloat16(row[i]));
            }
        }
        float[] expected = tokens.expected(heads, 67);
        tokens.values()[0][1] = 1e11f + 12_345_678;
        try (Device device = target.open(2, CacheEncoding.F32)) {
            KeyValueCache cache = device.newCache(heads);
            float[][] whole = tokens.attend(device, heads, cache, 0, 68);
            assertThat(whole[0][1]).isEqualTo(tokens.values()[0][1]);
            assertThat(Arrays.copyOfRange(whole[67], 40, 80))
                    .containsExactly(Arrays.copyOfRange(expected, 40, 80), within(1e-5f));

            ByteArrayOutputStream saved = new ByteArrayOutputStream();
            cache.save(67, new DataOutputStream(saved));
            assertThat(saved.size()).isEqualTo(1 + 67 * 2 * 2 * 20 * Float.BYTES);
            KeyValueCache restored = device.newCache(heads);
            restored.restore(67, new DataInputStream(new ByteArrayInputStream(saved.toByteArray())));
            assertThat(tokens.attend(device, heads, restored, 67, 68)[0]).containsExactly(whole[67]);
        }
    }

    @Test
    void aKeyThatTheCacheCannotHoldIsAnError() {
        Heads heads = Heads.grouped(4, 1, 1, 1, 0);
        Tokens tokens = Tokens.random(heads);
        tokens.keys()[1][2] = 70_000;
        try (Device device = Target.VECTOR.open(1)) {
            assertThatThrownBy(() -> tokens.attend(device, heads, device.newCache(heads), 0, 2))
                    .isInstanceOf(PleatException.class)
                    .hasMessageContaining("70000");
        }
        tokens.values()[0][1] = Float.NaN;
        try (Device device = Target.VECTOR.open(1, CacheEncoding.F32)) {
            assertThatThrownBy(() -> tokens.attend(device, heads, device.newCache(heads), 0, 2))
                    .hasMessageContaining("NaN");
        }
    }

    /** An error would cost a wait in every pass, and a NaN among the logits becomes one. */
    @ParameterizedTest(allowZeroInvocations = true)
    @MethodSource("gpuCaches")
    void onAGpuSuchAKeyGivesNan(Target target, CacheEncoding encoding) {
        Heads heads = Heads.grouped(64, 1, 1, 1, 0);
        Tokens tokens = Tokens.random(heads);
        tokens.keys()[1][2] = encoding == CacheEncoding.F32 ? Float.NEGATIVE_INFINITY : 7e6f;
        try (Device device = target.open(1, encoding)) {
            float[][] output = tokens.attend(device, heads, device.newCache(heads), 0, 2);
            assertThat(output[0][0]).isFinite();
            assertThat(output[1][0]).isNaN();
        }
    }

    static Stream<Arguments> gpuCaches() {
        return Target.all()
                .filter(Target.OPENCL::equals)
                .flatMap(target ->
                        Arrays.stream(CacheEncoding.values()).map(encoding -> Arguments.of(target, encoding)));
    }

    private record Tokens(float[][] queries, float[][] keys, float[][] values) {
        static Tokens random(Heads heads) {
            return random(heads, POSITIONS);
        }

        static Tokens random(Heads heads, int positions) {
            Random random = new Random(2);
            return new Tokens(
                    Rows.gaussian(positions, heads.queryHeads() * heads.width(), random),
                    Rows.gaussian(positions, heads.keyValueHeads() * heads.width(), random),
                    Rows.gaussian(positions, heads.keyValueHeads() * heads.width(), random));
        }

        float[][] attend(Device device, Heads heads, KeyValueCache cache, int from, int to) {
            return attend(device, heads, cache, from, to, false);
        }

        float[][] attend(Device device, Heads heads, KeyValueCache cache, int from, int to, boolean generated) {
            Buffer output = device.newBuffer();
            device.attend(
                    Rows.write(device, Arrays.copyOfRange(queries, from, to), generated ? to - from : 0),
                    Rows.write(device, Arrays.copyOfRange(keys, from, to), 0),
                    Rows.write(device, Arrays.copyOfRange(values, from, to), 0),
                    heads,
                    new OneSpan(cache, from, to),
                    output);
            return Rows.read(device, output);
        }

        float[] expected(Heads heads, int position) {
            int width = heads.width();
            int first = heads.window() == 0 ? 0 : Math.max(0, position + 1 - heads.window());
            float[] result = new float[queries[0].length];
            for (int head = 0; head < heads.queryHeads(); head++) {
                int shared = heads.keyValueHeadOf()[head] * width;
                double[] sums = new double[width];
                double total = 0;
                for (int seen = first; seen < (heads.causal() ? position + 1 : keys.length); seen++) {
                    double score = 0;
                    for (int i = 0; i < width; i++) {
                        score += queries[position][head * width + i] * stored(keys[seen][shared + i]);
                    }
                    double weight = Math.exp(score * heads.scale());
                    total += weight;
                    for (int i = 0; i < width; i++) {
                        sums[i] += weight * stored(values[seen][shared + i]);
                    }
                }
                for (int i = 0; i < width; i++) {
                    result[head * width + i] = (float) (sums[i] / total);
                }
            }
            return result;
        }

        /** The cache keeps halves, and no subnormal ones. */
        private static double stored(float value) {
            return Math.abs(value) < 0x1p-14 ? 0 : Float.float16ToFloat(Float.floatToFloat16(value));
        }
    }
}
