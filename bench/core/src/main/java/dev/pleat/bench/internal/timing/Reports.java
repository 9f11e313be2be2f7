package dev.pleat.bench.internal.timing;

import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Report;
import dev.pleat.bench.Workload;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import org.jspecify.annotations.Nullable;

/** The report that suits a model's kind, and null for the other. */
public record Reports(@Nullable Report language, @Nullable LatencyReport latency) {
    /** Loads a path or a Hugging Face id, measures it and closes it. */
    public static Reports measure(String model, LoadOptions options, Workload workload, LatencyReport.Work work) {
        long start = System.nanoTime();
        if (NetworkSource.names(model, options.downloadListener())) {
            return new Reports(null, LatencyBenchmark.ofNetwork(() -> Pleat.network(model, options), work));
        }
        OpenModel open = OpenModel.open(model, options);
        if (open.engine().transformer().isEncoder()) {
            return new Reports(null, LatencyBenchmark.ofEncoder(open::toTextEncoder, work, start));
        }
        return new Reports(DecoderBenchmark.run(open::toLanguageModel, workload, start), null);
    }
}
