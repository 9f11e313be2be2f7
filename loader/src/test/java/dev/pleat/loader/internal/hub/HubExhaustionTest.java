package dev.pleat.loader.internal.hub;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.ChildJvm;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** A client whose disk or heap is too small for what the hub sends. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "It needs ulimit")
class HubExhaustionTest extends HubFixture {
    public static void main(String[] arguments) {
        try {
            Hub.fromEnvironment(System.getenv(), (file, bytes, totalBytes) -> {})
                    .fetch(MODEL);
        } catch (PleatException e) {
            System.out.println(e.getMessage());
        }
    }

    /** A limit on the size of files fails a write in its middle, as a full disk does. */
    private String fetchWithFilesOf100Kibibytes() throws Exception {
        List<String> command = new ArrayList<>(List.of("bash", "-c", "ulimit -f 100 && exec \"$@\"", "bash"));
        command.addAll(ChildJvm.command(List.of("-Xmx256m", "-XX:TieredStopAtLevel=1"), getClass()));
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().clear();
        builder.environment().putAll(environment);
        return ChildJvm.output(builder);
    }

    @Test
    void aDiskThatFillsHalfwayLeavesNoModelAndTheNextFetchResumes() throws Exception {
        assertThat(fetchWithFilesOf100Kibibytes()).contains(MODEL, home.toString(), "if the disk is full");
        assertThat(partialWeights()).hasBinaryContent(Arrays.copyOf(weights, 102_400));
        assertThat(blob(WEIGHTS)).doesNotExist();
        assertThat(snapshot().resolve(WEIGHTS)).doesNotExist();

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).extracting(StandInHub.Seen::range).containsExactly(null, "bytes=102400-");
    }

    @Test
    void aListingWithoutEndIsRefusedInASmallHeap() throws Exception {
        server.answer("GET", LISTING, 1, exchange -> {
            exchange.sendResponseHeaders(200, 0);
            while (true) {
                exchange.getResponseBody().write(weights);
            }
        });
        assertThat(fetchWithFilesOf100Kibibytes()).contains("a listing of more than 32 MB");
        assertThat(home).isEmptyDirectory();
    }
}
