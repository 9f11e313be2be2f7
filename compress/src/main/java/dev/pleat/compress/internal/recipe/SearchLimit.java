package dev.pleat.compress.internal.recipe;

import java.math.BigDecimal;
import java.util.logging.Logger;

/**
 * The longest that a search may run. A search plans a fixed amount of work, so that one seed gives one result, and this
 * cuts it short on a machine or a model for which that is too slow.
 */
public record SearchLimit(String step, double minutes) {
    /** The parameter that a searching step declares. */
    public static final String PARAMETER = "minutes";

    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final double DEFAULT_MINUTES = 5;

    public static SearchLimit of(Arguments arguments) {
        return new SearchLimit(
                arguments.step(),
                arguments
                        .optional(PARAMETER)
                        .map(value -> value.number(minutes -> minutes > 0, "above 0"))
                        .orElse(DEFAULT_MINUTES));
    }

    public Clock start() {
        return new Clock(step, minutes);
    }

    /** One search's time. */
    public static final class Clock {
        private final String step;
        private final double minutes;
        private final long start = System.nanoTime();
        private boolean expired;

        private Clock(String step, double minutes) {
            this.step = step;
            this.minutes = minutes;
        }

        /** Ask before each round that remains. The first time that the answer is yes, a warning says so. */
        public boolean expired(int roundsDone, int roundsPlanned) {
            if (!expired && System.nanoTime() - start > minutes * 60e9) {
                expired = true;
                LOG.warning(step + " reached its limit of "
                        + BigDecimal.valueOf(minutes).stripTrailingZeros().toPlainString() + " minutes after "
                        + roundsDone + " of " + roundsPlanned + " rounds, and keeps its best result so far. Another run"
                        + " may stop elsewhere; raise minutes= to let it finish.");
            }
            return expired;
        }
    }
}
