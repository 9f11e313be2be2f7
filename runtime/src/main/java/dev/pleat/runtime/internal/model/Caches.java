package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.lang.ref.PhantomReference;
import java.lang.ref.ReferenceQueue;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Makes each sequence's caches, counts their pages, and takes back those of sequences that were dropped without being
 * closed. It changes only while the device is held.
 */
@SuppressWarnings("NonAtomicVolatileUpdate")
public final class Caches {
    private final List<Supplier<KeyValueCache>> layers = new ArrayList<>();
    private final ReferenceQueue<Sequence> dropped = new ReferenceQueue<>();
    private final Set<Lease> leases = new HashSet<>();
    private volatile long pageBytes = -1;
    private volatile long usedPages;
    private volatile long keptPages;

    /** Some positions in every layer. */
    private static final class Page {
        int holders;
        int keepers;
    }

    Caches(Transformer transformer, Device device) {
        for (int i = 0; i < transformer.blocks().size(); i++) {
            int block = i;
            if (transformer.blocks().get(block).memory() != null) {
                layers.add(GateCache::new);
            }
            Residual<Attention> attention = transformer.blocks().get(block).attention();
            if (attention != null) {
                layers.add(() -> device.newCache(attention.sublayer().heads(), block));
            }
        }
    }

    /** The bytes of {@link KeyValueCache#PAGE} positions in every layer. */
    public long pageBytes() {
        if (pageBytes < 0) {
            pageBytes =
                    layers.stream().mapToLong(layer -> layer.get().pageBytes()).sum();
        }
        return pageBytes;
    }

    /** A page that several sequences share counts once. */
    public long usedPages() {
        return usedPages;
    }

    /** The pages that {@linkplain Variant#newKeeper keepers} hold. */
    public long keptPages() {
        return keptPages;
    }

    /** Takes back the caches of dropped sequences. */
    void collect() {
        for (Object lease = dropped.poll(); lease != null; lease = dropped.poll()) {
            ((Lease) lease).end();
        }
    }

    Lease lease(Sequence owner, boolean keeper) {
        collect();
        Lease lease = new Lease(owner, keeper);
        leases.add(lease);
        return lease;
    }

    /** One cache for each attention and memory that the model has. */
    final class Lease extends PhantomReference<Sequence> {
        final KeyValueCache[] caches = layers.stream().map(Supplier::get).toArray(KeyValueCache[]::new);
        private final List<Page> pages = new ArrayList<>();
        private final boolean keeper;

        private Lease(Sequence owner, boolean keeper) {
            super(owner, dropped);
            this.keeper = keeper;
        }

        int pages() {
            return pages.size();
        }

        boolean isShared(int position) {
            int page = position / KeyValueCache.PAGE;
            return page < pages.size() && pages.get(page).holders > 1;
        }

        /** Counts the pages that the caches are about to take. */
        void grow(int positions) {
            while (pages.size() < Sizes.divideUp(positions, KeyValueCache.PAGE)) {
                hold(new Page());
            }
        }

        void share(Lease source, int positions) {
            truncate(0);
            boolean copied = false;
            for (int layer = 0; layer < caches.length; layer++) {
                copied |= !caches[layer].share(source.caches[layer], positions);
            }
            for (Page page : source.pages.subList(0, positions / KeyValueCache.PAGE)) {
                hold(copied ? new Page() : page);
            }
        }

        private void hold(Page page) {
            pages.add(page);
            usedPages += page.holders++ == 0 ? 1 : 0;
            keptPages += keeper && page.keepers++ == 0 ? 1 : 0;
        }

        void truncate(int positions) {
            for (KeyValueCache cache : caches) {
                cache.truncate(positions);
            }
            while (pages.size() > Sizes.divideUp(positions, KeyValueCache.PAGE)) {
                Page page = pages.remove(pages.size() - 1);
                usedPages -= --page.holders == 0 ? 1 : 0;
                keptPages -= keeper && --page.keepers == 0 ? 1 : 0;
            }
        }

        void end() {
            truncate(0);
            leases.remove(this);
        }
    }
}
