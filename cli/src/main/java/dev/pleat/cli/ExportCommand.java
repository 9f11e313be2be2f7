package dev.pleat.cli;

import dev.pleat.compress.Export;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Write a model as float safetensors for Python, keeping its factors.")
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
            paramLabel = "FOLDER",
            description = "A new or empty folder to write. Required.")
    String output = "";

    @Option(
            names = "--format",
            order = 2,
            paramLabel = "NAME",
            description =
                    "checkpoint (default), in which quantized values become 32-bit floats. onnx is not available.")
    Format format = Format.CHECKPOINT;

    ExportCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        requireUsage(
                format == Format.CHECKPOINT,
                "Export to ONNX is not available in this release. Use --format checkpoint");
        long bytes = showingDownloads(loadOptions(), options -> Export.toCheckpoint(source, Path.of(output), options));
        if (json) {
            console.json(new Result("checkpoint", bytes));
        } else {
            console.print(new Table()
                    .row("Folder", output)
                    .row("Size", Figures.megabytes(bytes))
                    .toString());
        }
    }
}
