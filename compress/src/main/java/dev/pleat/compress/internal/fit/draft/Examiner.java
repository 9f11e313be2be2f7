package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.Origin;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Measures a finished model as its user would, and stores it. */
public interface Examiner<M> {
    /** The same input, and what the source and the result make of it. */
    record Example(String input, String before, String after) {}

    /** On this machine. The speed-up is over the source at 8 bits. */
    record Speed(@Nullable Double tokensPerSecond, double speedup) {}

    String name();

    String architecture();

    /** The source's. */
    Origin origin();

    boolean predictsTokens();

    SafetensorsWriter file(M model, Origin origin);

    long weightBytes(M model);

    /** On data that no matrix was fitted to. */
    Quality quality(M model);

    Speed speed(M model);

    List<dev.pleat.runtime.Layer> layers(M model);

    List<Example> examples(M model);

    /** About how long it takes to measure a model and report on it. */
    double seconds();
}
