package dev.pleat.cli.internal.console;

import java.time.Duration;
import me.tongfei.progressbar.DelegatingProgressBarConsumer;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** How far a task has come: a bar on a terminal, and elsewhere a line every few seconds. */
public final class Progress implements AutoCloseable {
    private static final int COLUMNS = 79;
    private static final long NANOS_BETWEEN_LINES = Duration.ofSeconds(5).toNanos();

    private final Console console;
    private final String task;
    private final long total;
    private final @Nullable ProgressBar bar;
    private final long first;
    private final long started = System.nanoTime();
    private long lastLine = started;

    /** @param unitSize how much of the total makes one {@code unit} */
    public Progress(Console console, String task, long done, long total, String unit, long unitSize) {
        this.console = console;
        this.task = task;
        this.total = total;
        first = done;
        bar = console.canDrawProgress()
                ? new ProgressBarBuilder()
                        .setTaskName(task)
                        .setInitialMax(total)
                        .startsFrom(done, Duration.ZERO)
                        .setUnit(unit, unitSize)
                        .setStyle(ProgressBarStyle.ASCII)
                        .setUpdateIntervalMillis(200)
                        .setConsumer(new DelegatingProgressBarConsumer(line -> console.draw(line + "\r"), COLUMNS))
                        .build()
                : null;
    }

    public void reach(long done) {
        if (bar != null) {
            bar.stepTo(done);
        } else if (System.nanoTime() - lastLine >= NANOS_BETWEEN_LINES) {
            lastLine = System.nanoTime();
            console.note(task + ": " + 100 * done / total + "%" + timeLeft(done));
        }
    }

    private String timeLeft(long done) {
        if (done <= first || done >= total) {
            return "";
        }
        long seconds = Math.round((lastLine - started) / 1e9 * (total - done) / (done - first));
        return ", about " + (seconds < 120 ? seconds + " s" : Math.round(seconds / 60.0) + " min") + " left";
    }

    @Override
    public void close() {
        if (bar != null) {
            bar.close();
            console.draw("\n");
        }
    }
}
