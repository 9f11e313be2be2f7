package dev.pleat.loader;

import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.internal.batching.Limits;
import dev.pleat.runtime.internal.generation.EngineModel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/** A model that answers share. The reference is always the same answer alone, on a model that keeps no prefix. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class SharedModelCase {
    private static final Limits NO_PREFIXES = new Limits(32, 0, 0);

    final WatchedDevice device = new WatchedDevice();
    final LanguageModel alone = tiny().load(new WatchedDevice(), NO_PREFIXES);
    final long pageBytes = EngineModel.engineOf(alone).caches().pageBytes();
    LanguageModel model;

    static TinyModel tiny() {
        return TinyModel.llama(1, IntegerEncoding.symmetric(4, 32));
    }

    void load(int answers, int pages, int prefixPages) {
        model = tiny().load(device, new Limits(answers, pages * pageBytes, prefixPages * pageBytes));
    }

    @AfterEach
    void closeModels() {
        alone.close();
        if (model != null) {
            model.close();
        }
    }

    /** Steps carry probabilities, so equal steps mean equal logits. */
    static GenerationOptions upTo(int tokens) {
        return GenerationOptions.builder()
                .temperature(0)
                .maxTokens(tokens)
                .ignoreEnd(true)
                .logProbabilities(2)
                .build();
    }

    static List<Step> steps(Generation answer) {
        List<Step> steps = new ArrayList<>();
        answer.steps().forEach(steps::add);
        return steps;
    }

    static int[] join(int[] first, int[] second) {
        return IntStream.concat(Arrays.stream(first), Arrays.stream(second)).toArray();
    }

    static Iterator<Step> begin(Generation answer) {
        Iterator<Step> steps = answer.steps().iterator();
        steps.next();
        return steps;
    }
}
