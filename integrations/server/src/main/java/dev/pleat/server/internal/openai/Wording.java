package dev.pleat.server.internal.openai;

import com.google.gson.JsonObject;

/** How an endpoint writes its choices. */
interface Wording {
    String idPrefix();

    String objectName(boolean streamed);

    JsonObject choice(Part part, boolean streamed);
}
