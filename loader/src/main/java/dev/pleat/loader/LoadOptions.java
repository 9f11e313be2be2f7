package dev.pleat.loader;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.runtime.internal.batching.Limits;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** How to load a model. Immutable. */
public final class LoadOptions {
    private static final LoadOptions DEFAULTS = new Builder().build();

    private final Builder values;

    private LoadOptions(Builder builder) {
        values = builder.copy();
    }

    /** The fastest backend on every core, weights as they are stored, and the model's own context and template. */
    public static LoadOptions defaults() {
        return DEFAULTS;
    }

    public static Builder builder() {
        return new Builder();
    }

    public Builder toBuilder() {
        return values.copy();
    }

    public Backend backend() {
        return values.backend;
    }

    public int threads() {
        return values.threads == 0 ? ThreadPool.defaultThreads() : values.threads;
    }

    public Optional<String> gpu() {
        return Optional.ofNullable(values.gpu);
    }

    public OptionalInt gpuLayers() {
        return values.gpuLayers < 0 ? OptionalInt.empty() : OptionalInt.of(values.gpuLayers);
    }

    public OptionalInt quantize() {
        return values.quantize == 0 ? OptionalInt.empty() : OptionalInt.of(values.quantize);
    }

    public OptionalInt contextLength() {
        return values.contextLength == 0 ? OptionalInt.empty() : OptionalInt.of(values.contextLength);
    }

    public int cacheBits() {
        return values.cacheBits;
    }

    public int maxBatch() {
        return values.maxBatch;
    }

    public OptionalLong cacheBytes() {
        return values.cacheBytes == 0 ? OptionalLong.empty() : OptionalLong.of(values.cacheBytes);
    }

    public OptionalLong prefixCacheBytes() {
        return values.prefixCacheBytes < 0 ? OptionalLong.empty() : OptionalLong.of(values.prefixCacheBytes);
    }

    public Optional<String> adapter() {
        return Optional.ofNullable(values.adapter);
    }

    public Optional<String> mergedAdapter() {
        return Optional.ofNullable(values.mergedAdapter);
    }

    public Optional<Path> dropList() {
        return Optional.ofNullable(values.dropList);
    }

    public double removed() {
        return values.removed;
    }

    public Optional<String> chatTemplate() {
        return Optional.ofNullable(values.chatTemplate);
    }

    public boolean verifyChecksums() {
        return values.verifyChecksums;
    }

    public DownloadListener downloadListener() {
        return values.downloadListener;
    }

    /** Each setter throws {@link IllegalArgumentException} for a value outside its range. */
    public static final class Builder {
        private Backend backend = Backend.AUTO;
        private int threads;
        private @Nullable String gpu;
        private int gpuLayers = -1;
        private int quantize;
        private int contextLength;
        private int cacheBits = CacheEncoding.F16.bits();
        private int maxBatch = Limits.DEFAULTS.answers();
        private long cacheBytes;
        private long prefixCacheBytes = -1;
        private @Nullable String adapter;
        private @Nullable String mergedAdapter;
        private @Nullable Path dropList;
        private double removed;
        private @Nullable String chatTemplate;
        private boolean verifyChecksums = true;
        private DownloadListener downloadListener = (file, bytes, totalBytes) -> {};

        private Builder() {}

        /** Loading fails if a backend other than {@link Backend#AUTO} cannot run. */
        public Builder backend(Backend backend) {
            this.backend = Objects.requireNonNull(backend, "backend");
            return this;
        }

        /** How many threads share each pass. The default is one for each core. */
        public Builder threads(int threads) {
            this.threads = checked(threads, 1, ThreadPool.MAX_THREADS, "The thread count");
            return this;
        }

        /** Chooses among {@link Pleat#gpus}, by number or by a part of the name. */
        public Builder gpu(String gpu) {
            this.gpu = Objects.requireNonNull(gpu, "gpu");
            return this;
        }

        /** Puts only the first so many blocks on the GPU, in place of as many as fit. The rest run on the processor. */
        public Builder gpuLayers(int blocks) {
            this.gpuLayers = checked(blocks, 0, Integer.MAX_VALUE, "The number of GPU layers");
            return this;
        }

        /** Rounds the weights to 2 to 8 bits as they are read. */
        public Builder quantize(int bits) {
            this.quantize = checked(bits, 2, 8, "The number of bits");
            return this;
        }

        /** Limits a prompt and its answer, and so the cache, to this many tokens. It cannot exceed the model's own. */
        public Builder contextLength(int tokens) {
            this.contextLength = checked(tokens, 1, Integer.MAX_VALUE, "The context length");
            return this;
        }

        /** Keeps keys and values in 16 bits, as by default, whole in 32, or rounded to 8 or 4. */
        public Builder cacheBits(int bits) {
            this.cacheBits = CacheEncoding.ofBits(bits).bits();
            return this;
        }

        /** Runs at most this many answers in one pass, and has the others wait their turn. The default is 32. */
        public Builder maxBatch(int answers) {
            this.maxBatch = checked(answers, 1, 1024, "The size of a batch");
            return this;
        }

        /**
         * Bounds the keys and values of all answers together. Those that do not fit wait. It must hold one whole context, and is by
         * default the larger of that and 1,000 MB. Memory is taken only as it is needed.
         */
        public Builder cacheBytes(long bytes) {
            this.cacheBytes = checkedBytes(bytes, 1, "The cache");
            return this;
        }

        /** How much of the cache may keep recent prompts for those that begin alike. The default is 128 MB, and none on a GPU. */
        public Builder prefixCacheBytes(long bytes) {
            this.prefixCacheBytes = checkedBytes(bytes, 0, "The prefix cache");
            return this;
        }

        /** Loads a LoRA, TRAC or ReFTA adapter, from a folder or a Hugging Face id, for every call that names no other. */
        public Builder adapter(String adapter) {
            this.adapter = Objects.requireNonNull(adapter, "adapter");
            return this;
        }

        /** Adds an adapter, from a folder or a Hugging Face id, into the weights before any quantizing. */
        public Builder mergedAdapter(String adapter) {
            this.mergedAdapter = Objects.requireNonNull(adapter, "adapter");
            return this;
        }

        /** Leaves unread the attention and MLPs that an EvoPress drop list removes. */
        public Builder dropList(Path file) {
            this.dropList = Objects.requireNonNull(file, "file");
            return this;
        }

        /** Opens one of a model's nested sizes, by the share that it removes. Nothing is copied. The default of 0 is the whole. */
        public Builder removed(double share) {
            if (!(share >= 0 && share < 1)) {
                throw new IllegalArgumentException(
                        "The share that is removed must be at least 0 and less than 1, not " + share + ".");
            }
            this.removed = share;
            return this;
        }

        /** Uses this Jinja source in place of the model's own chat template. */
        public Builder chatTemplate(String source) {
            this.chatTemplate = Objects.requireNonNull(source, "source");
            return this;
        }

        /** Whether to check a .pleat file's checksums, which reads the whole file. On unless turned off. */
        public Builder verifyChecksums(boolean verify) {
            this.verifyChecksums = verify;
            return this;
        }

        /** Hears the progress of any download from the hub. */
        public Builder downloadListener(DownloadListener listener) {
            this.downloadListener = Objects.requireNonNull(listener, "listener");
            return this;
        }

        public LoadOptions build() {
            return new LoadOptions(this);
        }

        private Builder copy() {
            Builder copy = new Builder();
            copy.backend = backend;
            copy.threads = threads;
            copy.gpu = gpu;
            copy.gpuLayers = gpuLayers;
            copy.quantize = quantize;
            copy.contextLength = contextLength;
            copy.cacheBits = cacheBits;
            copy.maxBatch = maxBatch;
            copy.cacheBytes = cacheBytes;
            copy.prefixCacheBytes = prefixCacheBytes;
            copy.adapter = adapter;
            copy.mergedAdapter = mergedAdapter;
            copy.dropList = dropList;
            copy.removed = removed;
            copy.chatTemplate = chatTemplate;
            copy.verifyChecksums = verifyChecksums;
            copy.downloadListener = downloadListener;
            return copy;
        }

        private static long checkedBytes(long bytes, long least, String what) {
            if (bytes < least) {
                throw new IllegalArgumentException(what + " cannot have " + bytes + " bytes.");
            }
            return bytes;
        }

        private static int checked(int value, int least, int most, String what) {
            if (value < least || value > most) {
                String range = most == Integer.MAX_VALUE ? "at least " + least : "from " + least + " to " + most;
                throw new IllegalArgumentException(what + " must be " + range + ", not " + value + ".");
            }
            return value;
        }
    }
}
