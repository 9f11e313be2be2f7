package dev.pleat.loader.internal.hub;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.DownloadListener;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Gets one reference into the cache: decides what the cache already answers and what the hub must. */
final class Fetch {
    private static final Logger LOG = Logger.getLogger(Fetch.class.getName());

    private final Reference reference;
    private final Settings settings;
    private final DownloadListener listener;
    private final long firstPauseMillis;
    private final RepositoryCache cache;

    Fetch(Reference reference, Settings settings, DownloadListener listener, long firstPauseMillis) {
        this.reference = reference;
        this.settings = settings;
        this.listener = listener;
        this.firstPauseMillis = firstPauseMillis;
        this.cache = new RepositoryCache(settings, reference.repository());
    }

    Path run() throws IOException {
        CachedCopy copy = CachedCopy.find(reference, cache);
        Path cached = copy.path();
        if (settings.offline()) {
            if (cached == null) {
                throw new PleatException(copy.problem() + "\nHF_HUB_OFFLINE is set, so only " + settings.cache()
                        + " was searched. Unset it to use the hub.");
            }
            return cached;
        }
        if (cached != null && copy.isExact() && Names.isCommit(reference.revision())) {
            return cached;
        }
        RemoteRepository remote = new RemoteRepository(reference, settings);
        try {
            // With a copy to fall back on, nobody should wait through retries.
            Listing listing = cached != null ? remote.list() : retries().run(remote::list);
            return update(remote, listing, copy.listing());
        } catch (HubFailure failure) {
            if (cached == null) {
                throw failure;
            }
            LOG.warning(failure.problem() + ". Using the cached copy, which may be out of date.");
            return cached;
        }
    }

    private Path update(RemoteRepository remote, Listing listing, @Nullable Listing checked) throws IOException {
        String commit = listing.commit();
        Listing saved = checked != null && checked.commit().equals(commit) ? checked : cache.savedListing(commit);
        if (saved != null) {
            listing.addSizes(saved);
        }
        FileChoice choice = FileChoice.of(reference, listing.files().keySet());
        Path model = choice.gather(reference, cache.snapshot(commit), file -> provide(remote, listing, file));
        try {
            // Last of all, so that an update that fails half-way leaves the revision on its complete snapshot.
            cache.remember(reference.revision(), listing);
        } catch (IOException e) {
            LOG.warning("The cache could not note the commit of " + reference.title() + " (" + e
                    + "), so it may not open offline.");
        }
        return model;
    }

    private void provide(RemoteRepository remote, Listing listing, String name) throws IOException {
        Path file = cache.file(listing.commit(), name);
        if (!listing.files().containsKey(name)) {
            throw new PleatException(reference.title() + " lacks " + name + ", a shard that its index names. "
                    + "Use another revision or copy of the model.");
        }
        if (CachedCopy.check(file, name, listing) == CachedCopy.State.INTACT) {
            return;
        }
        Blob blob = retries().run(() -> remote.describe(listing.commit(), name));
        BlobLock.holding(cache.lock(blob), remote.subject(name), () -> {
            if (Files.isRegularFile(file, NOFOLLOW_LINKS) && blob.isIn(file)) {
                return;
            }
            boolean fresh = !blob.isIn(cache.blob(blob));
            if (fresh) {
                Path partial = cache.partial(blob);
                RepositoryCache.createParent(partial);
                new Download(remote, listing.commit(), name, blob, listener).into(partial, retries());
                Files.move(partial, cache.blob(blob), ATOMIC_MOVE);
            }
            cache.publish(blob, file, fresh);
        });
        listing.files().put(name, blob.size());
    }

    private Retries retries() {
        return new Retries(firstPauseMillis);
    }
}
