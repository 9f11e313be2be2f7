package dev.pleat.runtime.internal.placement;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Accelerator;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.split.SplitDevice;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.NgramMemory;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collections;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import java.util.logging.Logger;

/** Puts a model, or as much of it as fits, on a GPU. */
public final class Offload {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** The positions of cache that a block is given room for, unless the context is shorter. */
    private static final int PLANNED_POSITIONS = 4096;

    /** One part in this many of the memory is left for activations and adapters. */
    private static final int SPARE = 8;

    private static final String FASTER = "faster";
    private static final String SLOWER = "slower";

    private final Transformer model;
    private final int contextLength;
    private final Supplier<Device> cpu;
    private final Accelerator gpu;
    private final int threads;
    private final CacheEncoding cache;

    public Offload(
            Transformer model,
            int contextLength,
            Supplier<Device> cpu,
            Accelerator gpu,
            int threads,
            CacheEncoding cache) {
        this.model = model;
        this.contextLength = contextLength;
        this.cpu = cpu;
        this.gpu = gpu;
        this.threads = threads;
        this.cache = cache;
    }

    /** Takes over the device, and closes it on failure. */
    static Engine engine(Transformer model, Device device, int contextLength) {
        try {
            return new Engine(model, device, contextLength);
        } catch (RuntimeException | Error e) {
            device.close();
            throw e;
        }
    }

    /** Puts this many blocks on the GPU, or {@link Placement#FITTING}. With all of them go the embedding and the head. */
    public Engine open(int blocks) {
        int parts = parts(blocks);
        Engine engine = blocks == 0 ? engine(model, cpu.get(), contextLength) : start(parts);
        if (blocks == Placement.FITTING && parts <= model.blocks().size()) {
            LOG.warning("The model does not all fit on the GPU, so it runs as "
                    + engine.device().description() + ".");
        }
        return engine;
    }

    /** As {@link #open} if a trial shows the GPU to be right and faster, and otherwise on the processor. */
    public Engine openIfBetter(int blocks) {
        Engine onCpu = engine(model, cpu.get(), contextLength);
        Engine onGpu = null;
        boolean better = false;
        try {
            int parts = parts(blocks);
            String question = String.join(
                    " ",
                    "trial",
                    model.architecture(),
                    Long.toString(model.weightBytes()),
                    model.matrices().toString(),
                    onCpu.device().description(),
                    parts + "",
                    threads + "",
                    cache.name());
            String verdict = gpu.recall(question);
            if (verdict == null || verdict.equals(FASTER)) {
                onGpu = start(parts);
                if (verdict == null) {
                    verdict = judge(Trial.time(onGpu), Trial.time(onCpu));
                    gpu.remember(question, verdict);
                }
            }
            if (!verdict.equals(FASTER) && !verdict.equals(SLOWER)) {
                throw new PleatException(verdict);
            }
            better = verdict.equals(FASTER);
        } catch (PleatException e) {
            LOG.warning("Running on the processor, and not on " + gpu.description() + ". " + e.getMessage());
        } finally {
            Engine loser = better ? onCpu : onGpu;
            if (loser != null) {
                loser.close();
            }
        }
        return better ? Objects.requireNonNull(onGpu) : onCpu;
    }

    private static String judge(Trial onGpu, Trial onCpu) {
        if (!onGpu.agreesWith(onCpu)) {
            return "Its results were wrong in a trial. Update its driver.";
        }
        return onGpu.nanos() < onCpu.nanos() ? FASTER : SLOWER;
    }

    /** How many parts go to the GPU. Each block is one, and the last is all that lies outside them. */
    private int parts(int blocks) {
        int all = model.blocks().size();
        if (blocks != Placement.FITTING) {
            return blocks >= all ? all + 1 : blocks;
        }
        long[] bytes = new long[all + 1];
        Set<Packed> outside = model.matrices();
        for (Map.Entry<String, Linear> entry : model.linears().entrySet()) {
            String[] path = entry.getKey().split("\\.", -1);
            for (Packed matrix : entry.getValue().form().matrices()) {
                if (path[0].equals("blocks") && outside.remove(matrix)) {
                    bytes[Integer.parseInt(path[1])] += matrix.bytes();
                }
            }
        }
        for (int i = 0; i < all; i++) {
            NgramMemory memory = model.blocks().get(i).memory();
            for (Packed table : memory == null ? Collections.<Packed>emptyList() : memory.tables()) {
                bytes[i] += outside.remove(table) ? table.bytes() : 0;
            }
        }
        outside.forEach(matrix -> bytes[all] += matrix.bytes());
        long left = gpu.memoryBytes() - gpu.memoryBytes() / SPARE;
        int parts = 0;
        for (; parts <= all; parts++) {
            left -= bytes[parts] + (parts < all ? cacheBytes(model.blocks().get(parts)) : 0);
            if (left < 0) {
                break;
            }
        }
        if (parts == 0) {
            throw new PleatException("Not even one block fits in the GPU's " + gpu.memoryBytes() / 1_000_000
                    + " MB of memory. Use a smaller model or context, or another backend.");
        }
        return parts;
    }

    private long cacheBytes(Block block) {
        if (block.attention() == null) {
            return 0;
        }
        Heads heads = block.attention().sublayer().heads();
        return (long) Math.min(contextLength, PLANNED_POSITIONS)
                * heads.keyValueHeads()
                * heads.width()
                * cache.bits()
                / 4;
    }

    /** A first pass uploads the weights and builds the kernels, so that whatever will fail does so while loading. */
    private Engine start(int parts) {
        Device rest = parts > model.blocks().size() ? null : cpu.get();
        Device device = gpu.open(threads, cache);
        Engine engine = engine(model, rest == null ? device : new SplitDevice(rest, device, parts), contextLength);
        try {
            engine.prepare();
            Trial.run(engine, 1, 1);
            return engine;
        } catch (RuntimeException | Error e) {
            engine.close();
            throw e;
        }
    }
}
