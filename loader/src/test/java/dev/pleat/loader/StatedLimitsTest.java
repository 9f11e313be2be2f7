package dev.pleat.loader;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.runtime.internal.schema.JsonSchema;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Input that is just past a count in docs/limits.md, each refused by name. One JVM with a 256 MB heap opens them all. */
class StatedLimitsTest {
    private static final int GGUF_STRING = 8;
    private static final int GGUF_ARRAY = 9;
    private static final byte[] ONNX_START = {8, 10};

    private final List<String> paths = new ArrayList<>();
    private final List<String> refusals = new ArrayList<>();

    @TempDir
    Path folder;

    /** Prints a line for each path. */
    public static void main(String[] paths) throws IOException {
        for (String name : paths) {
            Path path = Path.of(name);
            try {
                if (name.endsWith(".onnx")) {
                    Pleat.network(path).close();
                } else if (name.endsWith(".schema")) {
                    JsonSchema.of(Files.readString(path));
                } else if (name.endsWith(".vocabulary")) {
                    Pleat.tokenizer(path);
                } else {
                    Pleat.languageModel(path).close();
                }
                System.out.println("> accepted");
            } catch (PleatException e) {
                System.out.println("> " + e.getMessage().replace('\n', ' '));
            }
        }
    }

    @Test
    void eachExcessIsRefusedByNameInASmallHeap() throws Exception {
        addGgufFiles();
        addCheckpoints();
        addTokenizers();
        addSchemas();
        grow(Files.write(expect("exceed 2 GiB", ".onnx"), ONNX_START), 1L << 31);

        List<String> command = ChildJvm.command(List.of("-Xmx256m"), getClass(), paths.toArray(String[]::new));
        List<String> lines = ChildJvm.output(new ProcessBuilder(command))
                .lines()
                .filter(line -> line.startsWith("> "))
                .toList();
        assertThat(lines).zipSatisfy(refusals, (line, words) -> assertThat(line).contains(words));
    }

    private void addGgufFiles() throws IOException {
        write(expect("65537 tensors", ".gguf"), gguf(65_537, 0));
        write(expect("16385 keys", ".gguf"), gguf(0, 16_385));
        write(
                expect("4194305 bytes in a string", ".gguf"),
                key("general.architecture", GGUF_STRING).putLong((1 << 22) + 1));

        ByteBuffer list = text(gguf(0, 2), "tokenizer.ggml.model").putInt(GGUF_STRING);
        text(text(list, "llama"), "tokenizer.ggml.tokens").putInt(GGUF_ARRAY).putInt(GGUF_STRING);
        write(expect("1048577 elements", ".vocabulary"), list.putLong((1 << 20) + 1));

        ByteBuffer nested = key("lists", GGUF_ARRAY);
        for (int depth = 1; depth < 9; depth++) {
            nested.putInt(GGUF_ARRAY).putLong(1);
        }
        write(expect("more than 8 deep", ".gguf"), nested);

        ByteBuffer blocks = text(gguf(0, 2), "general.architecture").putInt(GGUF_STRING);
        text(text(blocks, "llama"), "llama.block_count").putInt(4).putInt(4097);
        write(expect("from 1 to 4096", ".gguf"), blocks);
    }

    private void addCheckpoints() throws IOException {
        Path axes = TinyModels.checkpoint("llama", expect("impossible shape", ""));
        String header = "{\"a\": {\"dtype\": \"U8\", \"data_offsets\": [0, 1], \"shape\": [" + "1,".repeat(64) + "1]}}";
        write(axes.resolve("model.safetensors"), text(ByteBuffer.allocate(1000).order(LITTLE_ENDIAN), header));

        Path factored = TinyModels.FOLDER.resolve("factored");
        Path wide = Files.createDirectory(expect("at most 256, not 258", ""));
        Files.copy(factored.resolve("model.safetensors"), wide.resolve("model.safetensors"));
        Files.writeString(
                wide.resolve("pleat.json"),
                Files.readString(factored.resolve("pleat.json")).replace("\"width\": 8", "\"width\": 258"));

        TinyModels.configure(
                TinyModels.checkpoint("llama", expect("quantization_config.ignore", "")),
                "{quantization_config: {quant_method: compressed-tensors, ignore: ['re:" + "a".repeat(4097) + "']}}");
    }

    private void addTokenizers() throws IOException {
        String model = "\"model\": {\"vocab\": {\"a\": 0, \"aa\": 1}, \"merges\": [%s]}";
        String plain = model.formatted("");
        tokenizer(
                "more than 4194304 merges",
                "\"added_tokens\": [], " + model.formatted("\"a a\",".repeat(1 << 22) + "\"a a\""));
        tokenizer(
                "more than 2097152 ids",
                "\"added_tokens\": [], \"model\": {\"type\": \"Unigram\", \"vocab\": [" + "[\"a\",0],".repeat(1 << 21)
                        + "[\"a\",0]]}");
        tokenizer(
                "more than 262144 added tokens",
                plain + ", \"added_tokens\": [" + join(262_145, "{\"id\": 0, \"content\": \"%d\"}"::formatted) + "]");
        tokenizer(
                "more than 64 steps",
                plain + ", \"normalizer\": {\"type\": \"Sequence\", \"normalizers\": ["
                        + join(65, unused -> "{\"type\": \"NFC\"}") + "]}");
        tokenizer(
                "more than 1024 characters",
                plain + ", \"normalizer\": {\"type\": \"Replace\", \"content\": \"\", \"pattern\": {\"Regex\": \""
                        + "a".repeat(1025) + "\"}}");
        grow(
                TinyModels.checkpoint("llama", expect("larger than 32000000", ".vocabulary"))
                        .resolve("tokenizer.model"),
                32_000_001);
    }

    private void addSchemas() throws IOException {
        Files.writeString(
                expect("more than 1000", ".schema"), "{\"properties\": {" + join(1001, "\"%d\": {}"::formatted) + "}}");
        Files.writeString(
                expect("more than 1000 combinations", ".schema"),
                "{\"anyOf\": [" + join(1001, "{\"const\": %d}"::formatted) + "]}");
        Files.writeString(
                expect("more than 4000 characters", ".schema"), "{\"pattern\": \"" + "a".repeat(4001) + "\"}");
    }

    /** Where to put an input that must be refused in these words. Its ending says how it is opened. */
    private Path expect(String refusal, String ending) {
        Path path = folder.resolve("input" + paths.size() + ending);
        paths.add(path.toString());
        refusals.add(refusal);
        return path;
    }

    private void tokenizer(String refusal, String sections) throws IOException {
        Path model = TinyModels.checkpoint("llama", expect(refusal, ".vocabulary"));
        Files.writeString(model.resolve("tokenizer.json"), "{" + sections + "}");
    }

    private static String join(int count, IntFunction<String> item) {
        return IntStream.range(0, count).mapToObj(item).collect(Collectors.joining(","));
    }

    private static ByteBuffer gguf(long tensors, long keys) {
        ByteBuffer header = ByteBuffer.allocate(1000).order(LITTLE_ENDIAN);
        return header.put("GGUF".getBytes(UTF_8)).putInt(3).putLong(tensors).putLong(keys);
    }

    /** A header with one key, up to its value. */
    private static ByteBuffer key(String name, int type) {
        return text(gguf(0, 1), name).putInt(type);
    }

    private static ByteBuffer text(ByteBuffer file, String text) {
        return file.putLong(text.length()).put(text.getBytes(UTF_8));
    }

    /** Zeros follow the header, so that the file is long enough for all that it claims. */
    private static void write(Path file, ByteBuffer header) throws IOException {
        byte[] bytes = new byte[header.flip().limit()];
        header.get(bytes);
        grow(Files.write(file, bytes), 1 << 24);
    }

    private static void grow(Path file, long bytes) throws IOException {
        try (RandomAccessFile sparse = new RandomAccessFile(file.toFile(), "rw")) {
            sparse.setLength(bytes);
        }
    }
}
