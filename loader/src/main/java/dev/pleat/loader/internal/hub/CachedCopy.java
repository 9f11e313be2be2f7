package dev.pleat.loader.internal.hub;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the cache alone can offer for a reference.
 *
 * @param path the model, if it can run from the cache
 * @param problem why it cannot
 * @param listing what is known of the cached commit
 * @param isExact whether the hub could add nothing to that commit
 */
record CachedCopy(
        @Nullable Path path, String problem, @Nullable Listing listing, boolean isExact) {
    enum State {
        INTACT,
        /** Present, with neither a known size nor a blob's name to check it against. */
        UNCHECKED,
        ABSENT_OR_DAMAGED
    }

    static CachedCopy find(Reference reference, RepositoryCache cache) throws IOException {
        String absent = reference.title() + (reference.file() == null ? "" : ":" + reference.file()) + " is not cached";
        String commit = cache.commit(reference.revision());
        if (commit == null) {
            return new CachedCopy(null, absent + ".", null, false);
        }
        Listing saved = cache.savedListing(commit);
        Listing listing = saved != null ? saved : cache.presentFiles(commit);
        List<String> doubtful = new ArrayList<>();
        try {
            FileChoice choice = FileChoice.of(reference, listing.files().keySet());
            Path model = choice.gather(reference, cache.snapshot(commit), name -> {
                State state = check(cache.file(commit, name), name, listing);
                // A model runs without its card, which transformers never downloads.
                boolean optional = choice.isFolder() && name.equals(FileChoice.MODEL_CARD);
                if (state == State.ABSENT_OR_DAMAGED && !optional) {
                    throw new PleatException(absent + " in full: " + name + " is missing or damaged.");
                }
                if (state != State.INTACT) {
                    doubtful.add(name);
                }
            });
            return new CachedCopy(model, "", listing, doubtful.isEmpty() && (saved != null || !choice.isFolder()));
        } catch (PleatException e) {
            // Without the hub's listing, what the snapshot lacks says nothing of what the repository has.
            String problem = saved != null ? String.valueOf(e.getMessage()) : absent + " in full.";
            return new CachedCopy(null, problem, listing, false);
        }
    }

    /** Checks a file by its size, or by its hash if the size is unknown, and then notes the size in the listing. */
    static State check(Path file, String name, Listing listing) throws IOException {
        if (!Files.isRegularFile(file)) {
            return State.ABSENT_OR_DAMAGED;
        }
        long size = Files.size(file);
        if (listing.size(name) != Listing.UNKNOWN_SIZE) {
            return size == listing.size(name) ? State.INTACT : State.ABSENT_OR_DAMAGED;
        }
        String etag = Files.isSymbolicLink(file)
                ? String.valueOf(Files.readSymbolicLink(file).getFileName())
                : "";
        if (!Names.isEtag(etag)) {
            return State.UNCHECKED;
        }
        if (!new Blob(etag, size).isIn(file)) {
            return State.ABSENT_OR_DAMAGED;
        }
        listing.files().put(name, size);
        return State.INTACT;
    }
}
