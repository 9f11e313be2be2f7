package dev.pleat.loader.internal.hub;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class HubCacheTest extends HubFixture {
    @ParameterizedTest
    @EnumSource
    void checkpointLandsInTheStandardLayout(StandInHub.Style style) throws IOException {
        server.style = style;
        server.put("consolidated.safetensors", "duplicate");

        Path folder = fetch(MODEL);

        assertThat(folder).isEqualTo(snapshot());
        assertThat(filesIn(folder)).containsExactlyInAnyOrder("config.json", "tokenizer.json", WEIGHTS);
        assertThat(folder.resolve(WEIGHTS)).hasBinaryContent(weights);
        // echo hello | git hash-object --stdin
        assertThat(Files.readSymbolicLink(folder.resolve("config.json")))
                .hasToString("../../blobs/ce013625030ba8dba906f756967f9e9ca394464a");
        assertThat(Files.readString(repository().resolve("refs/main"))).isEqualTo(server.commit);
        assertThat(filesIn(repository().resolve("blobs"))).hasSize(3).contains(server.etag(WEIGHTS));
        assertThat(warnings).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void namedFileMayHaveAFolderSpacesAndSigns(StandInHub.Style style) throws IOException {
        server.style = style;
        String name = "q4/small #1+50%?.gguf";
        server.put(name, "weights");

        assertThat(fetch(MODEL + ":" + name))
                .isEqualTo(snapshot().resolve(name))
                .hasContent("weights");
        assertThat(filesIn(snapshot())).containsExactly(name);
    }

    @Test
    void emptyFileIsFetched() {
        server.put("empty.txt", "");
        assertThat(fetch(MODEL + ":empty.txt")).isEmptyFile();
    }

    @Test
    void shardsAreThoseTheIndexNames() throws IOException {
        shard("one.safetensors", "two.safetensors");
        server.put("one.safetensors", "1");
        server.put("two.safetensors", "2");
        server.put("stale.safetensors", "3");

        assertThat(filesIn(fetch(MODEL)))
                .contains("one.safetensors", "two.safetensors")
                .doesNotContain("stale.safetensors");

        Files.delete(blob("two.safetensors"));
        goOffline();
        assertRefused(MODEL).hasMessageContaining("two.safetensors is missing");
    }

    @Test
    void shardThatTheRepositoryLacksIsNamed() {
        shard("one.safetensors", "two.safetensors");
        server.put("one.safetensors", "1");
        assertRefused(MODEL).hasMessageContaining("lacks two.safetensors");
    }

    @Test
    void malformedShardIndexIsNamed() {
        server.files.remove(WEIGHTS);
        server.put("model.safetensors.index.json", "{\"metadata\": {}}");
        assertRefused(MODEL).hasMessageContaining("model.safetensors.index.json does not map tensors to files");
    }

    @Test
    void cachedModelCostsOneRequest() {
        fetch(MODEL);
        server.requests.clear();

        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(server.requests).hasSize(1);
    }

    @Test
    void cachedCommitCostsNoRequest() {
        fetch(MODEL);
        server.requests.clear();

        assertThat(fetch(MODEL + "@" + server.commit)).isEqualTo(snapshot());
        assertThat(server.requests).isEmpty();
    }

    @Test
    void revisionGetsItsOwnRef() {
        fetch(MODEL + "@refs/pr/1:config.json");
        assertThat(repository().resolve("refs/refs/pr/1")).hasContent(server.commit);
        assertThat(repository().resolve("refs/main")).doesNotExist();
    }

    @Test
    void newCommitDownloadsOnlyWhatChanged() {
        fetch(MODEL);
        server.commit = "b".repeat(40);
        server.put("config.json", "changed");

        assertThat(fetch(MODEL).resolve("config.json")).hasContent("changed");
        assertThat(snapshot().resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
    }

    @Test
    void failedUpdateLeavesTheOldSnapshotInUse() {
        Path old = fetch(MODEL);
        server.commit = "b".repeat(40);
        server.put(WEIGHTS, "retrained");
        server.drop(WEIGHTS, 100, 1);

        assertThat(fetch(MODEL)).isEqualTo(old);
        assertThat(warnings).hasSize(1);
        goOffline();
        assertThat(fetch(MODEL)).isEqualTo(old);
    }

    @Test
    void cachedModelOpensWithOneWarningAndNoRetryWhenTheHubFails() {
        fetch(MODEL);
        server.requests.clear();
        server.answer("GET", LISTING, 100, StandInHub.status(503));

        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(server.requests).hasSize(1);
        assertThat(warnings).singleElement().asString().contains("HTTP 503", "cached copy");
    }

    @Test
    void cachedModelOpensWhenTheHubNeverAnswers() {
        fetch(MODEL);
        server.answer("GET", LISTING, 100, exchange -> Retries.sleep(600_000));
        environment.put("HF_HUB_ETAG_TIMEOUT", "0.05");

        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(warnings).singleElement().asString().contains("cannot be reached", "did not answer in time");
    }

    @Test
    void offlineUsesTheCacheAlone() {
        goOffline();
        assertRefused(MODEL).hasMessageContainingAll("owner/name is not cached", "HF_HUB_OFFLINE", home.toString());
        assertThat(server.requests).isEmpty();

        environment.remove("HF_HUB_OFFLINE");
        fetch(MODEL);
        server.requests.clear();
        goOffline();
        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(server.requests).isEmpty();
        assertThat(warnings).isEmpty();
    }

    @Test
    void partOfACheckpointDoesNotPassForTheWhole() {
        fetch(MODEL + ":config.json");
        fetch(MODEL + ":" + WEIGHTS);
        goOffline();
        assertRefused(MODEL).hasMessageContaining("tokenizer.json is missing");
    }

    @Test
    void blobOfTheWrongSizeIsRefusedOfflineAndReplacedOnline() throws IOException {
        fetch(MODEL);
        Files.write(blob(WEIGHTS), Arrays.copyOf(weights, 1000));

        goOffline();
        assertRefused(MODEL).hasMessageContaining("model.safetensors is missing or damaged");
        environment.remove("HF_HUB_OFFLINE");
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    @Test
    void cacheThatPythonFilledIsUsedAsItIs() throws IOException {
        fillAsPython();
        goOffline();
        assertThat(fetch(MODEL)).isEqualTo(snapshot());

        environment.remove("HF_HUB_OFFLINE");
        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(server.requests).hasSize(1);
    }

    @Test
    void blobOfUnknownSizeIsCheckedByItsHash() throws IOException {
        fillAsPython();
        Files.write(blob(WEIGHTS), new byte[weights.length]);
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    @Test
    void linkWhoseBlobIsGoneCountsAsMissing() throws IOException {
        fillAsPython();
        Files.delete(blob("tokenizer.json"));
        goOffline();
        assertRefused(MODEL).hasMessageContaining("not cached in full");
    }

    @Test
    void pythonsListingTellsWhatIsMissingAndOnlyTheModelCardMayBe() throws IOException {
        fillAsPython();
        goOffline();
        Path tree = Files.createDirectories(repository().resolve("trees")).resolve(server.commit + ".json");
        String listing = """
                {"format_version": 1, "files": {"config.json": {"size": 6, "blob_id": "x"},
                 "model.safetensors": {"size": 300000, "lfs_size": 300000}, "ABSENT": {"size": 1}}}""";

        Files.writeString(tree, listing.replace("ABSENT", "README.md"));
        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        Files.writeString(tree, listing.replace("ABSENT", "chat_template.jinja"));
        assertRefused(MODEL).hasMessageContaining("chat_template.jinja is missing");
    }

    @Test
    void damagedRefAndListingAreRewritten() throws IOException {
        fetch(MODEL);
        Files.writeString(repository().resolve("refs/main"), "../..");
        Files.writeString(repository().resolve("pleat/" + server.commit + ".json"), "{\"fil");

        assertThat(fetch(MODEL)).isEqualTo(snapshot());
        assertThat(repository().resolve("refs/main")).hasContent(server.commit);
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
    }

    @Test
    void withoutLinksTheSnapshotHoldsTheOnlyCopy() throws IOException {
        environment.put("HF_HUB_DISABLE_SYMLINKS", "1");
        fetch(MODEL);

        Path file = fetch(MODEL).resolve(WEIGHTS);
        assertThat(file).hasBinaryContent(weights);
        assertThat(Files.isSymbolicLink(file)).isFalse();
        assertThat(repository().resolve("blobs")).isEmptyDirectory();
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
    }

    @Test
    void withoutLinksABlobThatOthersPointToIsCopied() {
        Path old = fetch(MODEL);
        environment.put("HF_HUB_DISABLE_SYMLINKS", "1");
        server.commit = "b".repeat(40);

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(old.resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    private void shard(String first, String second) {
        server.files.remove(WEIGHTS);
        server.put(
                "model.safetensors.index.json",
                "{\"metadata\": {}, \"weight_map\": {\"a\": \"" + first + "\", \"b\": \"" + second + "\"}}");
    }

    private void fillAsPython() throws IOException {
        Files.createDirectories(snapshot());
        Files.createDirectories(repository().resolve("blobs"));
        Files.writeString(Files.createDirectories(repository().resolve("refs")).resolve("main"), server.commit);
        for (String file : server.files.keySet()) {
            Files.write(blob(file), server.files.get(file));
            Files.createSymbolicLink(snapshot().resolve(file), Path.of("../../blobs", server.etag(file)));
        }
    }
}
