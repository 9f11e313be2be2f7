package dev.pleat.server.internal.http;

import com.google.gson.JsonObject;
import org.jspecify.annotations.Nullable;

/** A refusal or a failure, which the client gets in OpenAI's shape. */
public final class ApiError extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** The status that is counted for a client that left, as in nginx. It is never sent. */
    static final int GONE = 499;

    private final int status;
    private final @Nullable String code;
    private final @Nullable String parameter;

    public ApiError(int status, @Nullable String code, @Nullable String parameter, String message) {
        super(message, null, false, false);
        this.status = status;
        this.code = code;
        this.parameter = parameter;
    }

    public ApiError(int status, String code, String message) {
        this(status, code, null, message);
    }

    static ApiError gone() {
        return new ApiError(GONE, "client_gone", "The client left, or stopped reading.");
    }

    static ApiError full() {
        return new ApiError(429, "queue_full", "The server's queue is full. Try again shortly.");
    }

    static ApiError shuttingDown() {
        return new ApiError(503, "shutting_down", "The server is shutting down. Send the request again.");
    }

    int status() {
        return status;
    }

    JsonObject toJson() {
        String type = switch (status) {
            case 401 -> "authentication_error";
            case 403 -> "permission_error";
            case 429 -> "rate_limit_error";
            default -> status < 500 ? "invalid_request_error" : "server_error";
        };
        return Json.object(
                "error", Json.object("message", getMessage(), "type", type, "param", parameter, "code", code));
    }
}
