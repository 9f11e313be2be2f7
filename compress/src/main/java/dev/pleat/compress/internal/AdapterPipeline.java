package dev.pleat.compress.internal;

import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.OpenBlas;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.steps.Squeeze;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.adapter.AdapterFolder;
import dev.pleat.loader.internal.adapter.Factors;
import dev.pleat.loader.internal.file.PendingFolder;
import java.nio.file.Path;
import java.util.logging.Logger;

/** One compression of a LoRA adapter, from a PEFT folder to another. It needs neither the base model nor data. */
public final class AdapterPipeline {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** With less than this share of its updates' energy, an adapter is not what it was trained to be. */
    private static final double DAMAGING_ENERGY = 0.5;

    private final Settings settings;
    private final Squeeze squeeze;
    private double energy;
    private double retained;
    private int highestRank;

    public AdapterPipeline(Settings settings, Squeeze squeeze) {
        this.settings = settings;
        this.squeeze = squeeze;
    }

    public CompressionResult run(Path output) {
        long start = System.nanoTime();
        LoadOptions options = settings.options;
        if (options.adapter().isPresent()
                || options.dropList().isPresent()
                || settings.documents != null
                || settings.evaluationText != null) {
            throw new PleatException("squeeze works on the adapter alone, which goes in the model's place. "
                    + "Leave out any other adapter, drop list, calibration text and evaluation text.");
        }
        OpenBlas.require();
        Progress progress = Progress.start(settings.recipe.toString(), settings.listener);
        long bytes;
        try (PendingFolder folder = PendingFolder.create(output)) {
            AdapterFolder adapter = AdapterFolder.locate(settings.model, options.downloadListener());
            bytes = Parallel.with(options.threads(), () -> adapter.rewrite(folder, squeeze.rank(), this::reduce));
        }
        progress.finish();
        double share = energy > 0 ? retained / energy : 1;
        if (highestRank <= squeeze.rank()) {
            LOG.warning("squeeze saved nothing: the adapter's rank is only " + highestRank + ".");
        } else if (share < DAMAGING_ENERGY) {
            LOG.warning(output + " is badly damaged: it keeps only " + Math.round(100 * share)
                    + "% of the energy of the adapter's updates. Use a higher rank, or train it further.");
        }
        double seconds = (System.nanoTime() - start) / 1e9;
        return new CompressionResult(
                bytes, bytes, null, null, null, share, share < DAMAGING_ENERGY, null, null, 0, seconds, seconds);
    }

    private Factors reduce(Factors old) {
        Progress.stopIfInterrupted();
        int rank = old.rank();
        int columns = old.right().length / rank;
        Squeeze.Squeezed result = squeeze.apply(new LowRank(
                Matrix.of(old.left().length / rank, rank, (i, j) -> old.left()[i * rank + j]),
                Matrix.of(rank, columns, (i, j) -> old.right()[i * columns + j])));
        energy += result.energy(rank);
        retained += result.energy(squeeze.rank());
        highestRank = Math.max(highestRank, rank);
        return new Factors(
                result.factors().left().values(), result.factors().right().values(), squeeze.rank());
    }
}
