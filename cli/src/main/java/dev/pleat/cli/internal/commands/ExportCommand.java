package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.compress.Export;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Write a model as float safetensors for Python or as ONNX, keeping its factors.")
final class ExportCommand extends ModelCommand {
    record Result(String format, long fileBytes) {}

    enum Format {
        CHECKPOINT,
        ONNX
    }

    @Option(
            names = {"-o", "--output"},
            order = 1,
            required = true,
            paramLabel = "PATH",
            description = "A new or empty folder to write, or for onnx a file. Required.")
    String output = "";

    @Option(
            names = "--format",
            order = 2,
            paramLabel = "NAME",
            description = "checkpoint (default), or onnx for a network or an encoder. Quantized values become floats.")
    Format format = Format.CHECKPOINT;

    ExportCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        boolean onnx = format == Format.ONNX;
        long bytes = showingDownloads(
                loadOptions(),
                options -> onnx
                        ? Export.toOnnx(source, Path.of(output), options)
                        : Export.toCheckpoint(source, Path.of(output), options));
        if (json) {
            console.json(new Result(onnx ? "onnx" : "checkpoint", bytes));
        } else {
            console.print(new Table().row(onnx ? "File" : "Folder", output).row("Size", Figures.megabytes(bytes)));
        }
    }
}
