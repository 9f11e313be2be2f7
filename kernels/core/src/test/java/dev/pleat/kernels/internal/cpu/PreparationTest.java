package dev.pleat.kernels.internal.cpu;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class PreparationTest {
    private final Map<Boolean, CompletableFuture<Void>> begun = new HashMap<>();
    private final KernelSet kernels = (KernelSet) Proxy.newProxyInstance(
            KernelSet.class.getClassLoader(), new Class<?>[] {KernelSet.class}, (proxy, method, arguments) -> {
                CompletableFuture<Void> compiled = new CompletableFuture<>();
                assertThat(begun.put((Boolean) arguments[1], compiled)).isNull();
                return compiled;
            });

    @Test
    void generatedTokensHaveTheirKernelsCompiledOnceAndOnlyWhenTheyCome() {
        Preparation preparation = prepare(2048);
        assertThat(preparation.await(false, 1)).isFalse();
        begun.get(false).complete(null);
        assertThat(preparation.await(false, 1)).isTrue();
        assertThat(begun).containsOnlyKeys(false);

        assertThat(preparation.await(true, 1)).isFalse();
        assertThat(preparation.await(false, 1)).isTrue();
        begun.get(true).complete(null);
        assertThat(preparation.await(true, 1)).isTrue();
    }

    @Test
    void aSmallModelWaitsForNothing() {
        Preparation preparation = prepare(64);
        assertThat(preparation.await(false, 1)).isTrue();
        assertThat(preparation.await(true, 1)).isTrue();
        assertThat(begun).isEmpty();
    }

    @Test
    void passesGoAheadAfterAFailure() {
        Preparation preparation = prepare(2048);
        begun.get(false).completeExceptionally(new OutOfMemoryError("on purpose"));
        assertThat(preparation.await(false, 1)).isTrue();
        assertThat(preparation.await(true, 1)).isTrue();
    }

    private Preparation prepare(int size) {
        Packed.Shape shape = new Packed.Shape(size, size, IntegerEncoding.symmetric(4, 32));
        return new Preparation(kernels, List.of(Packed.over(shape, (offset, bytes) -> ByteBuffer.allocate(bytes))));
    }
}
