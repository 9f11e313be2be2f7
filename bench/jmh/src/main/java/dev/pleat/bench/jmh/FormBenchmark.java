package dev.pleat.bench.jmh;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.runtime.internal.form.Form;
import org.openjdk.jmh.annotations.Param;

/** One linear map in each form. */
@SuppressWarnings("NullAway.Init") // JMH sets the parameters
public class FormBenchmark extends Projections {
    @Param
    public Style style;

    @Param({"4", "8", "16"})
    public int bits;

    /** For JMH. */
    public FormBenchmark() {}

    @Override
    Form form(RandomWeights weights) {
        return style.make(weights, WIDTH, WIDTH, RandomWeights.dense(bits));
    }
}
