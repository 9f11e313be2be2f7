package dev.pleat.spark;

import static org.apache.spark.sql.functions.col;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.testing.Manual;
import java.io.IOException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

/** Has the compiler check the manual's examples. */
@SuppressWarnings("unused")
class ManualTest {
    @Test
    void everyExampleIsHere() throws IOException {
        assertThat(Manual.examplesMissingFrom(ManualTest.class, "Spark")).isEmpty();
    }

    static void columns(Dataset<Row> reviews) {
        Dataset<Row> embedded = Embedder.of(ExecutorModel.of("minilm.pleat")).embed(reviews, col("text"), "vector");

        ExecutorModel smol = ExecutorModel.of("smol.pleat").withContextLength(2048);
        Dataset<Row> summarized = Generator.chat(smol, "Summarize in one line.", options -> options.maxTokens(40))
                .withErrorColumn("error")
                .generate(reviews, col("text"), "summary");
        summarized.select("summary.text", "summary.finishReason", "error").show();
    }
}
