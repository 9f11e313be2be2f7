package dev.pleat.loader.internal.hub;

import dev.pleat.kernels.PleatException;
import org.jspecify.annotations.Nullable;

/** The hub did not give what was asked of it. A complete copy in the cache may stand in. */
final class HubFailure extends PleatException {
    private static final long serialVersionUID = 1;

    private final String problem;
    private final boolean temporary;

    private HubFailure(String problem, String remedy, boolean temporary, @Nullable Throwable cause) {
        super(problem + ". " + remedy, cause);
        this.problem = problem;
        this.temporary = temporary;
    }

    /** A failure that the same request may not meet again, such as a dropped connection. */
    static HubFailure temporary(String problem, @Nullable Throwable cause) {
        return new HubFailure(problem, "Check the connection and try again; downloads resume.", true, cause);
    }

    static HubFailure lasting(String problem, String remedy) {
        return new HubFailure(problem, remedy, false, null);
    }

    /** An answer that no hub gives, so probably from something in between. */
    static HubFailure strange(String problem) {
        return lasting(problem, "Check HF_ENDPOINT, and any proxy or network sign-in page.");
    }

    /** The message without its remedy or full stop. */
    String problem() {
        return problem;
    }

    boolean isTemporary() {
        return temporary;
    }
}
