package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.compress.internal.network.InputFiles;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.tensor.Npy;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.network.ops.Axes;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Run a network on .npy files or pictures, and write each output as NAME.npy.")
final class InferCommand extends ModelCommand {
    /** @param largest the places of the five largest values, which for a classifier are its likeliest classes */
    record Output(String name, String type, int[] shape, String file, int[] largest) {}

    record Result(List<Output> outputs, String backend) {}

    private static final int LARGEST = 5;

    @Option(
            names = "--input",
            order = 1,
            paramLabel = "[NAME=]FILE",
            arity = "1..*",
            description =
                    "A .npy file or a picture. Without names, they go to the inputs in order. Pictures for one input make a batch.")
    List<String> inputs = new ArrayList<>();

    @Option(names = "--output-dir", order = 2, paramLabel = "FOLDER", description = "Default: the current folder.")
    Path folder = Path.of("");

    InferCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        try (Network network = showingDownloads(loadOptions(), options -> Pleat.network(source, options))) {
            Map<String, List<Path>> files =
                    files(network.inputs().stream().map(TensorSpec::name).toList());
            Map<String, Tensor> given = new HashMap<>();
            files.forEach((name, own) -> given.put(name, batch(own, network)));
            List<Output> outputs = write(
                    network.run(given),
                    files.values().stream().flatMap(List::stream).toList());
            if (json) {
                console.json(new Result(outputs, network.backend().id()));
                return;
            }
            Table table = new Table().row("Output", "Shape", "File", "Largest at");
            outputs.forEach(output -> table.row(
                    output.name(),
                    output.type() + Arrays.toString(output.shape()),
                    output.file(),
                    Arrays.stream(output.largest()).mapToObj(Integer::toString).collect(Collectors.joining(", "))));
            console.print(table);
        }
    }

    private Map<String, List<Path>> files(List<String> names) {
        Map<String, List<Path>> files = new LinkedHashMap<>();
        for (String input : inputs) {
            int equals = new File(input).exists() ? -1 : input.indexOf('=');
            String name = equals >= 0
                    ? input.substring(0, equals)
                    : names.size() == 1
                            ? names.getFirst()
                            : names.stream()
                                    .filter(each -> !files.containsKey(each))
                                    .findFirst()
                                    .orElseThrow(() -> new PleatException(source + " has the inputs " + names
                                            + ", so there is none for " + input + "."));
            files.computeIfAbsent(name, _ -> new ArrayList<>()).add(Path.of(input.substring(equals + 1)));
        }
        return files;
    }

    private static Tensor batch(List<Path> files, Network network) {
        List<Tensor> parts = files.stream()
                .map(file -> InputFiles.read(file, network::image))
                .toList();
        try {
            return parts.size() == 1 ? parts.getFirst() : Axes.concatenate(parts, 0);
        } catch (PleatException | IndexOutOfBoundsException e) {
            throw new PleatException(files + " are for one input, but make no batch: they are " + parts + ".", e);
        }
    }

    private List<Output> write(Map<String, Tensor> tensors, List<Path> read) {
        List<Output> outputs = new ArrayList<>();
        Set<String> taken = new HashSet<>();
        tensors.forEach((name, tensor) -> {
            // A name may have slashes, and two may differ only in those.
            String stem = name.replaceAll("[^A-Za-z0-9_.-]", "_");
            Path file = folder.resolve(Stream.iterate(stem, last -> last + "_")
                            .filter(each -> taken.add(each.toLowerCase(Locale.ROOT)))
                            .findFirst()
                            .orElseThrow()
                    + ".npy");
            write(file, Npy.write(tensor), read);
            outputs.add(new Output(name, tensor.type().toString(), tensor.shape(), file.toString(), largest(tensor)));
        });
        return outputs;
    }

    private void write(Path file, byte[] content, List<Path> read) {
        try {
            Files.createDirectories(folder.toAbsolutePath());
            for (Path input : read) {
                if (Files.exists(file) && Files.isSameFile(file, input)) {
                    throw new PleatException(
                            "An output would replace the input " + input + ". Choose another --output-dir.");
                }
            }
        } catch (IOException e) {
            throw FileFailure.writing(file.toString(), e);
        }
        try (PendingFile pending = PendingFile.create(file)) {
            pending.commit(ByteBuffer.wrap(content));
        }
    }

    /** Within the first row of the last axis. */
    private static int[] largest(Tensor tensor) {
        int width = tensor.rank() == 0 ? 1 : Math.min(tensor.size(), tensor.shape()[tensor.rank() - 1]);
        return IntStream.range(0, width)
                .boxed()
                .sorted(Comparator.comparingDouble(i -> -tensor.get(i)))
                .limit(LARGEST)
                .mapToInt(i -> i)
                .toArray();
    }
}
