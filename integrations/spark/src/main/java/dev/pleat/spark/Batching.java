package dev.pleat.spark;

import dev.pleat.kernels.PleatException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.MapPartitionsFunction;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Adds a column to a frame by giving its texts to a model, so many rows at a time. Null texts never reach the model. */
record Batching(int size, @Nullable String errorColumn) implements Serializable {
    static final Batching DEFAULT = new Batching(32, null);

    /** Gives an outcome for each text. It throws only what is no row's fault, and that always fails the task. */
    interface Work extends Serializable {
        List<Outcome> run(List<String> texts);
    }

    Batching {
        if (size < 1) {
            throw new IllegalArgumentException("A batch must have at least 1 row, not " + size + ".");
        }
    }

    Batching withSize(int rows) {
        return new Batching(rows, errorColumn);
    }

    Batching withErrorColumn(String name) {
        return new Batching(size, Objects.requireNonNull(name, "name"));
    }

    Dataset<Row> addColumn(Dataset<?> frame, Column text, String name, DataType type, Work work) {
        StructType schema = add(frame.schema(), name, type);
        if (errorColumn != null) {
            schema = add(schema, errorColumn, DataTypes.StringType);
        }
        // The text rides in the place that its result will take.
        Dataset<Row> texts = frame.withColumn(name, text);
        DataType given = texts.schema().apply(name).dataType();
        if (!(given instanceof StringType)) {
            throw new IllegalArgumentException(
                    "A model reads strings, but " + text + " is " + given.simpleString() + ". Cast it.");
        }
        MapPartitionsFunction<Row, Row> partition = rows -> new Results(rows, work, name);
        return texts.mapPartitions(partition, Encoders.row(schema));
    }

    private static StructType add(StructType schema, String name, DataType type) {
        if (Arrays.stream(schema.fieldNames()).anyMatch(name::equalsIgnoreCase)) {
            throw new IllegalArgumentException("There is already a column named " + name + ". Choose another name.");
        }
        return schema.add(name, type);
    }

    private final class Results implements Iterator<Row> {
        private final Iterator<Row> rows;
        private final Work work;
        private final String column;
        private Iterator<Row> ready = Collections.emptyIterator();
        private long position;

        Results(Iterator<Row> rows, Work work, String column) {
            this.rows = rows;
            this.work = work;
            this.column = column;
        }

        @Override
        public boolean hasNext() {
            return ready.hasNext() || rows.hasNext();
        }

        @Override
        public Row next() {
            if (!ready.hasNext()) {
                ready = nextBatch().iterator();
            }
            return ready.next();
        }

        private List<Row> nextBatch() {
            List<Row> batch = new ArrayList<>();
            while (batch.size() < size && rows.hasNext()) {
                batch.add(rows.next());
            }
            List<String> texts =
                    batch.stream().map(Results::text).filter(Objects::nonNull).toList();
            Iterator<Outcome> outcomes = texts.isEmpty()
                    ? Collections.emptyIterator()
                    : work.run(texts).iterator();
            batch.replaceAll(row -> result(row, text(row) == null ? Outcome.NULL : outcomes.next()));
            return batch;
        }

        private static @Nullable String text(Row row) {
            return row.getString(row.size() - 1);
        }

        private Row result(Row row, Outcome outcome) {
            PleatException failure = outcome.failure();
            if (failure != null && errorColumn == null) {
                throw new PleatException(
                        "Cannot make " + column + " for row " + position + " of partition "
                                + TaskContext.getPartitionId() + ": " + failure.getMessage()
                                + " To go on past bad rows, name a column for their errors with withErrorColumn.",
                        failure);
            }
            position++;
            List<@Nullable Object> values = new ArrayList<>();
            for (int i = 0; i < row.size() - 1; i++) {
                values.add(row.get(i));
            }
            values.add(outcome.value());
            if (errorColumn != null) {
                values.add(failure == null ? null : failure.getMessage());
            }
            return RowFactory.create(values.toArray());
        }
    }
}
