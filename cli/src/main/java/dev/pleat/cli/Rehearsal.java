package dev.pleat.cli;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import com.google.gson.Gson;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Random;

/**
 * Runs a tiny made-up model as {@code pleat run} would, so that the launcher can have the JVM cache the classes that this
 * takes. Its arguments are a folder to work in and a backend.
 */
public final class Rehearsal {
    private static final int WIDTH = 64;
    private static final int LETTERS = 26;
    private static final String TEMPLATE =
            "{% for message in messages %}{% if loop.first and message['role'] != 'system' %}"
                    + "{{ 'first' }}{% endif %}{{ message['role'] + message['content'] }}{% endfor %}";

    private Rehearsal() {}

    public static void main(String[] arguments) throws IOException {
        System.exit(run(Console.system(), Path.of(arguments[0]), arguments[1]));
    }

    static int run(Console console, Path folder, String backend) throws IOException {
        writeText(folder);
        writeWeights(folder.resolve("model.safetensors"));
        Path file = folder.resolve("model.pleat");
        try (StoredModel model = OpenModel.read(
                folder.toString(), LoadOptions.builder().quantize(4).build())) {
            PleatFileWriter.write(model, file);
        }
        return Main.run(console, "run", file.toString(), "hello", "--max-tokens", "3", "--backend", backend);
    }

    private static void writeText(Path folder) throws IOException {
        Map<String, Integer> vocabulary = new LinkedHashMap<>();
        for (int id = 0; id < LETTERS; id++) {
            vocabulary.put(Character.toString('a' + id), id);
        }
        vocabulary.put("he", LETTERS);
        Files.writeString(folder.resolve("config.json"), """
                {"model_type": "llama", "vocab_size": %2$s, "hidden_size": %1$s, "intermediate_size": %1$s,
                 "num_hidden_layers": 1, "num_attention_heads": 1, "max_position_embeddings": 64,
                 "tie_word_embeddings": true}""".formatted(WIDTH, vocabulary.size()));
        Files.writeString(folder.resolve("tokenizer.json"), """
                {"pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false}, "decoder": {"type": "ByteLevel"},
                 "model": {"type": "BPE", "merges": ["h e"], "vocab": %s}}""".formatted(new Gson().toJson(vocabulary)));
        Files.writeString(folder.resolve("chat_template.jinja"), TEMPLATE);
    }

    private static void writeWeights(Path file) {
        SafetensorsWriter writer = new SafetensorsWriter();
        add(writer, "embed_tokens", LETTERS + 1, WIDTH);
        add(writer, "norm", WIDTH);
        add(writer, "layers.0.input_layernorm", WIDTH);
        add(writer, "layers.0.post_attention_layernorm", WIDTH);
        for (String name : "self_attn.q self_attn.k self_attn.v self_attn.o mlp.gate mlp.up mlp.down".split(" ", -1)) {
            add(writer, "layers.0." + name + "_proj", WIDTH, WIDTH);
        }
        writer.writeTo(file);
    }

    private static void add(SafetensorsWriter writer, String name, long... shape) {
        int count = (int) Arrays.stream(shape).reduce(1, Math::multiplyExact);
        ByteBuffer bytes = ByteBuffer.allocate(count * Float.BYTES).order(LITTLE_ENDIAN);
        new Random(1).doubles(count, -0.1, 0.1).forEach(value -> bytes.putFloat((float) value));
        writer.tensor("model." + name + ".weight", DataType.F32, shape, sink -> sink.write(bytes.flip()));
    }
}
