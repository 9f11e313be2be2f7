package dev.pleat.android;

import static dev.pleat.android.OnTheDemoApk.Device.await;
import static dev.pleat.android.OnTheDemoApk.Device.hasMemory;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.junit.Assume.assumeTrue;
import static org.robolectric.Shadows.shadowOf;

import android.Manifest;
import android.app.Application;
import android.content.ContentProvider;
import android.content.ContentValues;
import android.content.res.AssetFileDescriptor;
import android.database.Cursor;
import android.database.MatrixCursor;
import android.net.Uri;
import android.os.Looper;
import android.os.ParcelFileDescriptor;
import android.provider.OpenableColumns;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.tensor.Npy;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TextEncoder;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.Before;
import org.junit.Test;
import org.junit.runner.RunWith;
import org.robolectric.Robolectric;
import org.robolectric.RuntimeEnvironment;

@RunWith(OnTheDemoApk.class)
public class ModelFileTest {
    private static final int OFFSET = 4100;

    private final Application app = RuntimeEnvironment.getApplication();

    @Before
    public void setUp() {
        assumeTrue(Products.NO_SMOLLM2, Products.SMOLLM2 != null);
        hasMemory(4000, 1000);
    }

    @Test
    public void loadsAnEncoderAndANetwork() throws IOException {
        Path fixtures = Path.of("../../loader/src/test/resources");
        Path saved = Products.scratch("network.pleat");
        Products.pleat("compress", fixtures.resolve("networks/gru/model.onnx"), "-o", saved, "--recipe", "quantize(8)");
        Tensor input = Npy.read("input", Files.readAllBytes(fixtures.resolve("networks/gru/input.npy")));
        Tensor expected = Npy.read("output", Files.readAllBytes(fixtures.resolve("networks/gru/output.npy")));
        try (Network network =
                        PleatAndroid.network(app, ModelFile.uri(Uri.fromFile(saved.toFile())), LoadOptions.defaults());
                TextEncoder encoder = PleatAndroid.textEncoder(
                        app, ModelFile.file(fixtures.resolve("encoders/bert").toFile()), LoadOptions.defaults())) {
            assertThat(network.run(input).floats()).containsExactly(expected.floats(), within(0.02f));
            assertThat(encoder.embed("The ferry")).hasSize(64);
        }
    }

    /** Serves the model from within a larger file, aligned to only 4 bytes, and fails in the ways that its path names. */
    public static final class Documents extends ContentProvider {
        @Override
        public AssetFileDescriptor openAssetFile(Uri uri, String mode) throws FileNotFoundException {
            if (uri.getPath().equals("/denied")) {
                throw new SecurityException("Permission Denial");
            }
            if (uri.getPath().equals("/cloud")) {
                File pipe = Products.scratch("pipe").toFile();
                Products.run("sh", "-c", "test -p \"$0\" || mkfifo \"$0\"", pipe);
                return new AssetFileDescriptor(
                        ParcelFileDescriptor.open(pipe, ParcelFileDescriptor.MODE_READ_WRITE), 0, -1);
            }
            File container = Products.scratch("container").toFile();
            ParcelFileDescriptor file = ParcelFileDescriptor.open(container, ParcelFileDescriptor.MODE_READ_ONLY);
            return new AssetFileDescriptor(file, OFFSET, container.length() - OFFSET - 7);
        }

        @Override
        public Cursor query(Uri uri, String[] columns, String selection, String[] arguments, String order) {
            MatrixCursor row = new MatrixCursor(new String[] {OpenableColumns.DISPLAY_NAME});
            row.addRow(List.of("Picked.pleat"));
            return row;
        }

        @Override
        public boolean onCreate() {
            return true;
        }

        @Override
        public String getType(Uri uri) {
            return "application/octet-stream";
        }

        @Override
        public Uri insert(Uri uri, ContentValues values) {
            throw new UnsupportedOperationException();
        }

        @Override
        public int update(Uri uri, ContentValues values, String selection, String[] arguments) {
            throw new UnsupportedOperationException();
        }

        @Override
        public int delete(Uri uri, String selection, String[] arguments) {
            throw new UnsupportedOperationException();
        }
    }

    private void answers(ModelFile file, String name) {
        try (LanguageModel model = PleatAndroid.languageModel(app, file)) {
            assertThat(model.name()).isEqualTo(name);
            answers(model);
        }
    }

    private static void answers(LanguageModel model) {
        assertThat(model.backend()).isEqualTo(Backend.NATIVE);
        GenerationOptions brief = GenerationOptions.builder().maxTokens(12).build();
        assertThat(model.chat("What is the capital of France?", brief).text()).contains("Paris");
    }

    private void isRefused(ModelFile file, String... words) {
        assertThatThrownBy(() -> PleatAndroid.languageModel(app, file))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(words);
    }

    @Test
    public void anAssetAndAFileAreMapped() {
        answers(ModelFile.asset("smollm2.pleat"), "smollm2.pleat");
        answers(
                ModelFile.file(Products.quantized().toFile()),
                Products.quantized().toString());
        isRefused(ModelFile.asset("deflated.model"), "is compressed", "noCompress += \"model\"");
        isRefused(ModelFile.asset("absent.pleat"), "no asset absent.pleat");
        isRefused(ModelFile.file(new File("absent.pleat")), "no file or folder absent.pleat");
    }

    @Test
    public void aDocumentIsMappedFromWhereItLies() throws IOException {
        try (OutputStream container = Files.newOutputStream(Products.scratch("container"))) {
            container.write(new byte[OFFSET]);
            Files.copy(Products.quantized(), container);
            container.write(new byte[7]);
        }
        Robolectric.setupContentProvider(Documents.class, "documents");
        answers(ModelFile.uri(Uri.parse("content://documents/1")), "Picked.pleat");
        isRefused(ModelFile.uri(Uri.parse("content://documents/cloud")), "Picked.pleat comes as a stream");
        isRefused(ModelFile.uri(Uri.parse("content://documents/denied")), "takePersistableUriPermission");
        isRefused(ModelFile.uri(Uri.parse("content://nobody/1")), "content://nobody/1 cannot be opened");
    }

    @Test
    public void aModelThatCannotFitIsRefusedUnlessTheAppInsists() {
        hasMemory(200, 120);
        isRefused(ModelFile.asset("smollm2.pleat"), "smollm2.pleat needs about 14", "can spare 120 MB");
        answers(ModelFile.asset("smollm2.pleat").evenIfTooLarge(), "smollm2.pleat");

        hasMemory(400, 10);
        ModelFile checkpoint = ModelFile.file(new File(Products.SMOLLM2));
        isRefused(checkpoint, "needs about 333 MB", "can spare 200 MB");
        try (LanguageModel model = PleatAndroid.languageModel(
                app, checkpoint, LoadOptions.builder().quantize(4).build())) {
            assertThat(model.weightBytes()).isLessThan(80_000_000);
        }
    }

    @Test
    public void theHubsFileIsDownloadedOnceAndOnlyIfItFits() throws Exception {
        byte[] weights = Files.readAllBytes(Products.quantized());
        String hash =
                HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(weights));
        List<String> downloads = new CopyOnWriteArrayList<>();
        HttpServer hub =
                HttpServer.create(new InetSocketAddress(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), 0), 0);
        hub.createContext(
                "/api",
                exchange -> reply(
                        exchange,
                        ("{\"sha\": \"" + "a".repeat(40) + "\", \"siblings\": [{\"rfilename\": \"small.pleat\"}]}")
                                .getBytes(UTF_8)));
        hub.createContext("/owner", exchange -> {
            downloads.add(exchange.getRequestMethod());
            exchange.getResponseHeaders().set("ETag", hash);
            exchange.getResponseHeaders().set("X-Repo-Commit", "a".repeat(40));
            reply(exchange, weights);
        });
        hub.start();
        try {
            ModelFile file = ModelFile.hub(
                    "owner/name",
                    Map.of("HF_ENDPOINT", "http://127.0.0.1:" + hub.getAddress().getPort()));
            shadowOf(app).denyPermissions(Manifest.permission.INTERNET);
            isRefused(file, "android.permission.INTERNET");
            shadowOf(app).grantPermissions(Manifest.permission.INTERNET);
            isRefused(ModelFile.hub(""), "not a Hugging Face id");
            hasMemory(200, 100);
            isRefused(file, "owner/name needs about");
            assertThat(downloads).doesNotContain("GET");

            hasMemory(4000, 1000);
            List<Looper> heardOn = new ArrayList<>();
            LoadOptions options = LoadOptions.builder()
                    .downloadListener((name, bytes, total) -> heardOn.add(Looper.myLooper()))
                    .build();
            CompletableFuture<LanguageModel> future = PleatAndroid.load(app, file, options, app.getMainExecutor());
            await("the download", future::isDone);
            future.get().close();
            assertThat(heardOn).containsOnly(Looper.getMainLooper());
            answers(file, "owner/name");
            assertThat(downloads).containsOnlyOnce("GET");
            assertThat(Path.of(app.getNoBackupFilesDir().getPath(), "huggingface/hub/models--owner--name"))
                    .exists();
        } finally {
            hub.stop(0);
        }
    }

    private static void reply(HttpExchange exchange, byte[] body) throws IOException {
        try (exchange) {
            if (exchange.getRequestMethod().equals("HEAD")) {
                exchange.getResponseHeaders().set("Content-Length", String.valueOf(body.length));
                exchange.sendResponseHeaders(200, -1);
            } else {
                exchange.sendResponseHeaders(200, body.length);
                exchange.getResponseBody().write(body);
            }
        }
    }
}
