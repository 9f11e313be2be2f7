package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.List;

/**
 * A model with its calibration data, as a search sees it.
 *
 * @param <M> a transformer or a graph
 */
public interface Subject<M> {

    M source();

    /** A variant's matrices, one for each site. It may run the model. */
    List<Packed> matrices(Variant variant);

    /** What a site reads. It may run the model, which is fastest if units are asked for in their order. */
    Statistics inputs(Variant variant, Site site);

    /** The model with a unit as this variant, and these at its sites. */
    M with(M model, Variant variant, List<Fitted> fitted);

    /** How many samples there are to judge on. No matrix is fitted to them. */
    int samples();

    /** How many of them the time allows for each site's sensitivity. */
    int probeSamples();

    /** The divergence from the source on some samples, or for a model that predicts no tokens one less the cosine. */
    double loss(M model, int... samples);

    int calibrationTokens();

    /** About how long {@link #refit} takes. */
    double refitSeconds();

    /** The plan made again on all the data, each layer making up for those before it. What time runs out for is the draft's. */
    M refit(Plan plan, M draft, Deadline deadline);
}
