package dev.pleat.compress.internal.fit.plan;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Settings;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What has been asked for.
 *
 * @param timing of another device, or null for this machine
 * @param plan to replay, or empty
 */
public record Request(
        Settings settings,
        Goal goal,
        Path output,
        Deadline deadline,
        @Nullable Timing timing,
        Map<String, String> plan) {
    public Path report() {
        return output.resolveSibling(output.getFileName() + ".html");
    }

    /** Names what was timed here, for the journal. */
    public String device() {
        return settings.options.backend().id() + "-" + settings.options.threads();
    }
}
