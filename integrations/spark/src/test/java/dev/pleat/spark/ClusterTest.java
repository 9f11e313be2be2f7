package dev.pleat.spark;

import static org.apache.spark.sql.functions.col;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.testing.TinyChat;
import dev.pleat.testing.TinyEncoder;
import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.commons.io.FileUtils;
import org.apache.spark.SparkEnv;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Every query here runs on two executor processes. */
@Timeout(300)
class ClusterTest {
    private static final int SLOTS = 2 * TwoExecutors.CORES;
    private static final int CONTEXT = 100;
    private static final String ENCODER_FILE = "encoder.pleat";
    private static final String CHAT_FILE = "chat.pleat";
    private static final ExecutorModel ENCODER = ExecutorModel.of(ENCODER_FILE);
    private static final ExecutorModel CHAT = ExecutorModel.of(CHAT_FILE).withContextLength(CONTEXT);

    @TempDir
    static Path folder;

    private static TinyEncoder tiny;
    private static SparkSession spark;
    private static JavaSparkContext context;

    @BeforeAll
    static void start() throws IOException {
        tiny = TinyEncoder.embedder();
        String encoder = convert(tiny.folder(), ENCODER_FILE);
        String chat = convert(TinyChat.write(folder.resolve("chat"), 1), CHAT_FILE);
        spark = SparkSession.builder()
                .master(TwoExecutors.MASTER)
                .config("spark.files", encoder + "," + chat)
                .config(TwoExecutors.FOLDER, folder.toString())
                // Compiling each query would take longer than running it.
                .config("spark.sql.codegen.wholeStage", false)
                .config("spark.sql.codegen.factoryMode", "NO_CODEGEN")
                .config("spark.ui.enabled", false)
                .config("spark.driver.host", "127.0.0.1")
                .config("spark.executor.cores", TwoExecutors.CORES)
                .config("spark.task.maxFailures", 1)
                .config("spark.sql.warehouse.dir", folder.toUri().toString())
                .getOrCreate();
        context = JavaSparkContext.fromSparkContext(spark.sparkContext());
    }

    @AfterAll
    static void stop() {
        spark.stop();
    }

    @Test
    void eachOfTwoProcessesLoadsAModelOnceForAllItsTasksAndQueries() throws IOException {
        // So many tasks are offered to both executors at once, and then again.
        Dataset<Row> frame = frame(
                2 * SLOTS, IntStream.range(0, 16).mapToObj(i -> "text " + i).toArray(String[]::new));
        Generator generator = Generator.chat(CHAT, options -> options.maxTokens(2));
        assertThat(Embedder.of(ENCODER).embed(frame, col("text"), "vector").collectAsList())
                .hasSize(16);
        Dataset<Row> both =
                generator.generate(Embedder.of(ENCODER).embed(frame, col("text"), "vector"), col("text"), "answer");
        assertThat(both.collectAsList()).hasSize(16);

        List<Executor> executors = executors();
        assertThat(executors).extracting(Executor::id).containsExactlyInAnyOrder("1", "2");
        assertThat(executors)
                .extracting(Executor::pid)
                .doesNotHaveDuplicates()
                .doesNotContain(ProcessHandle.current().pid());
        for (Executor executor : executors) {
            for (String file : List.of(ENCODER_FILE, CHAT_FILE)) {
                assertThat(Files.readAllLines(folder.resolve(executor.id()).resolve(TwoExecutors.LOG)))
                        .containsOnlyOnce("INFO ExecutorModel: Loaded " + file);
                // Only Linux lists what a process has mapped.
                if (executor.maps() != null) {
                    assertThat(executor.maps()).anyMatch(line -> line.endsWith(file));
                }
            }
        }
    }

    @Test
    void vectorsAreThoseOfSentenceTransformersAndNullStaysNull() {
        List<String> texts = tiny.reference().texts();
        String[] column = IntStream.range(0, 3 * texts.size())
                .mapToObj(i -> i % 3 == 0 ? texts.get(i / 3) : null)
                .toArray(String[]::new);
        List<Row> rows = Embedder.of(ENCODER)
                .withBatchSize(4)
                .embed(frame(2, column), col("text"), "vector")
                .collectAsList();

        assertThat(rows).extracting(row -> row.getString(1)).containsExactly(column);
        for (int i = 0; i < column.length; i++) {
            if (column[i] == null) {
                assertThat(rows.get(i).isNullAt(2)).isTrue();
            } else {
                List<Float> vector = rows.get(i).getList(2);
                float[] values = new float[vector.size()];
                IntStream.range(0, values.length).forEach(k -> values[k] = vector.get(k));
                assertThat(values).containsExactly(tiny.reference().embeddings()[i / 3], within(tiny.tolerance()));
            }
        }
    }

    @Test
    void aBatchLargerThanTheModelsGivesEachRowTheAnswerThatItWouldHaveAlone() {
        String[] prompts =
                IntStream.range(0, 45).mapToObj(i -> "Count to " + i * 37).toArray(String[]::new);
        Generator.Options options =
                builder -> builder.maxTokens(20).temperature(1).seed(3).stop("e");
        List<Row> rows = Generator.chat(CHAT, "Be brief.", options)
                .withBatchSize(40)
                .generate(frame(1, prompts), col("text"), "answer")
                .collectAsList();

        assertThat(rows)
                .extracting(row -> row.getInt(0))
                .isEqualTo(IntStream.range(0, 45).boxed().toList());
        try (LanguageModel model = Pleat.languageModel(folder.resolve("chat"))) {
            for (Row row : rows) {
                Generation alone = model.chat(
                        List.of(Message.system("Be brief."), Message.user(row.getString(1))),
                        options.set(GenerationOptions.builder()).build());
                String reason = alone.finishReason() == FinishReason.LENGTH ? "length" : "stop";
                assertThat(row.getStruct(2))
                        .isEqualTo(RowFactory.create(
                                alone.text(), reason, alone.promptTokens().length, alone.tokens().length));
            }
        }
        assertThat(rows.stream().map(row -> row.getStruct(2).getString(1)).distinct())
                .hasSize(2);
    }

    @Test
    void aBadPromptFailsTheJobUnlessThereIsAnErrorColumn() {
        Dataset<Row> frame = frame(1, "a", null, "b".repeat(CONTEXT + 1), "c");
        Generator generator = Generator.completion(CHAT, options -> options.maxTokens(2));
        assertThatThrownBy(generator.generate(frame, col("text"), "answer")::collectAsList)
                .hasMessageContainingAll("answer for row 2 of partition 0", "context", "withErrorColumn");

        List<Row> rows = generator
                .withErrorColumn("error")
                .generate(frame, col("text"), "answer")
                .collectAsList();
        assertThat(rows).extracting(row -> row.isNullAt(2)).containsExactly(false, true, true, false);
        assertThat(rows).extracting(row -> row.isNullAt(3)).containsExactly(true, true, false, true);
        assertThat(rows.get(2).getString(3)).contains("context");
        assertThat(rows.get(3).getStruct(2).getInt(2))
                .as("tokens of a prompt with no template")
                .isEqualTo(1);
    }

    @Test
    void aBadTextSpoilsNoOtherVectorInItsBatch() throws IOException {
        Embedder embedder = Embedder.of(ExecutorModel.of(encoderWithoutMarkers().toString()))
                .withErrorColumn("error");
        List<Row> rows =
                embedder.embed(frame(1, "a", "", "b"), col("text"), "vector").collectAsList();
        assertThat(rows).extracting(row -> row.isNullAt(2)).containsExactly(false, true, false);
        assertThat(rows.get(1).getString(3)).contains("is empty");
    }

    @Test
    void whatIsNoRowsFaultFailsTheJobDespiteAnErrorColumn() {
        Dataset<Row> frame = frame(1, "a");
        Embedder reranker =
                Embedder.of(ExecutorModel.of(TinyEncoder.reranker().folder().toString()));
        assertThatThrownBy(reranker.withErrorColumn("error").embed(frame, col("text"), "vector")::collectAsList)
                .hasMessageContaining("makes no embeddings");
        Generator wordy = Generator.chat(CHAT, "a".repeat(CONTEXT), options -> options);
        assertThatThrownBy(wordy.withErrorColumn("error").generate(frame, col("text"), "answer")::collectAsList)
                .hasMessageContaining("context");
    }

    @Test
    void mistakesAreRefusedBeforeAnyJob() {
        Dataset<Row> frame = frame(1, "a");
        Embedder embedder = Embedder.of(ENCODER);
        assertThatThrownBy(() -> embedder.embed(frame, col("id"), "vector")).hasMessageContaining("id is int");
        assertThatThrownBy(() -> embedder.embed(frame, col("text"), "ID")).hasMessageContaining("column named ID");
        assertThatThrownBy(() -> embedder.withErrorColumn("v").embed(frame, col("text"), "v"))
                .hasMessageContaining("column named v");
        assertThatThrownBy(() -> embedder.withBatchSize(0)).hasMessageContaining("at least 1 row");
        assertThatThrownBy(() -> CHAT.withThreads(0)).hasMessageContaining("thread count");
        assertThatThrownBy(() -> Generator.chat(CHAT, options -> options.topP(2)))
                .hasMessageContaining("Top-p");
        assertThatThrownBy(() -> Generator.chat(CHAT, options -> options.tools(List.of(new Tool("a", "", "{}")))))
                .hasMessageContaining("tools");
    }

    @Test
    void aBatchRunsTogetherUntilItsJobIsCancelled() throws InterruptedException {
        ExecutorModel endless =
                ExecutorModel.of(folder.resolve("chat").toString()).withThreads(1);
        Dataset<Row> answers =
                Generator.chat(endless, options -> options).generate(frame(1, "a", "b", "c"), col("text"), "answer");
        CompletableFuture<List<Row>> job = CompletableFuture.supplyAsync(answers::collectAsList);
        awaitRunning(endless, 3);
        context.cancelAllJobs();
        assertThatThrownBy(job::join).hasMessageContaining("cancelled");
        awaitRunning(endless, 0);
    }

    private record Executor(String id, long pid, List<String> maps) implements Serializable {
        static Executor here() throws IOException {
            Path maps = Path.of("/proc/self/maps");
            return new Executor(
                    SparkEnv.get().executorId(),
                    ProcessHandle.current().pid(),
                    Files.exists(maps) ? Files.readAllLines(maps) : null);
        }
    }

    private static List<Executor> executors() {
        return context.parallelize(List.of(1, 2, 3, 4), SLOTS).map(slot -> Executor.here()).collect().stream()
                .collect(Collectors.toMap(Executor::id, executor -> executor, (a, b) -> a))
                .values()
                .stream()
                .toList();
    }

    /** Asks both executors, until the busier has so many answers under way. */
    private static void awaitRunning(ExecutorModel model, int answers) throws InterruptedException {
        while (context.parallelize(List.of(1, 2, 3, 4), SLOTS)
                        .map(slot -> model.languageModel().workload().running())
                        .reduce(Math::max)
                != answers) {
            Thread.sleep(20);
        }
    }

    private static Dataset<Row> frame(int partitions, String... texts) {
        List<Row> rows = IntStream.range(0, texts.length)
                .mapToObj(i -> RowFactory.create(i, texts[i]))
                .toList();
        return spark.createDataFrame(
                context.parallelize(rows, partitions),
                new StructType().add("id", DataTypes.IntegerType).add("text", DataTypes.StringType));
    }

    private static String convert(Path checkpoint, String name) {
        try (StoredModel model = OpenModel.read(checkpoint.toString(), LoadOptions.defaults())) {
            PleatFileWriter.write(model, folder.resolve(name));
        }
        return folder.resolve(name).toString();
    }

    /** It has no token to give an empty text. */
    private static Path encoderWithoutMarkers() throws IOException {
        Path copy = folder.resolve("unmarked");
        FileUtils.copyDirectory(tiny.folder().toFile(), copy.toFile());
        JsonObject tokenizer = JsonParser.parseString(Files.readString(copy.resolve("tokenizer.json")))
                .getAsJsonObject();
        tokenizer.remove("post_processor");
        Files.writeString(copy.resolve("tokenizer.json"), tokenizer.toString());
        return copy;
    }
}
