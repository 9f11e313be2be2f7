package dev.pleat.loader.internal.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.stored.Origin;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a checkpoint's folder says about where the model came from. */
final class Provenance {
    private static final int CARD_BYTES = 1 << 20;
    private static final String TRANSFORMS = "transform_config";
    private static final Pattern CACHED_REPOSITORY = Pattern.compile("models--(.+)");
    private static final Pattern FRONT_MATTER =
            Pattern.compile("\\A[ \\t\\n\\r]*---\\R(.*?)^---", Pattern.DOTALL | Pattern.MULTILINE);

    private Provenance() {}

    /** The hub id of a snapshot in the hub's cache, whose own name is only a hash, or else the folder's name. */
    static String name(Path folder) {
        Path path = folder.toAbsolutePath().normalize();
        int count = path.getNameCount();
        if (count >= 3 && path.getName(count - 2).toString().equals("snapshots")) {
            Matcher repository =
                    CACHED_REPOSITORY.matcher(path.getName(count - 3).toString());
            if (repository.matches()) {
                return repository.group(1).replace("--", "/");
            }
        }
        return count == 0 ? path.toString() : path.getName(count - 1).toString();
    }

    /** Notes a compressed-tensors checkpoint's rotations, which once folded into its weights leave no other trace. */
    static Origin withTransforms(Origin origin, Config config) {
        boolean rotated = Stream.of(config, config.object("text_config"))
                .flatMap(part -> Stream.of(part.object("quantization_config"), part.object("compression_config")))
                .anyMatch(options -> !options.object(TRANSFORMS).keys().isEmpty());
        return rotated ? new Origin(origin.source(), origin.licence(), TRANSFORMS) : origin;
    }

    /** The licence that the model card's front matter names. */
    static @Nullable String licence(Path folder) {
        Matcher front = FRONT_MATTER.matcher(startOfCard(folder.resolve("README.md")));
        if (!front.find()) {
            return null;
        }
        String name = field(front.group(1), "license_name");
        return name != null ? name : field(front.group(1), "license");
    }

    /** A card is no part of the model, so neither its size nor its encoding keeps one from loading. */
    private static String startOfCard(Path card) {
        if (!Files.isRegularFile(card)) {
            return "";
        }
        try (FileChannel channel = FileChannel.open(card)) {
            ByteBuffer start = ByteBuffer.allocate(CARD_BYTES);
            int length = Math.max(0, channel.read(start));
            return new String(start.array(), start.arrayOffset(), length, UTF_8).replace("\uFEFF", "");
        } catch (IOException e) {
            throw FileFailure.reading(card.toString(), e);
        }
    }

    /** A scalar, or the first item of a list. */
    private static @Nullable String field(String yaml, String key) {
        Matcher field = Pattern.compile(
                        "^" + key
                                + ":(?:[ \\t\\r]*+\\n[ \\t\\n\\r]*+-)?[ \\t\\[\"']*([^ \\t\\n\\r\"'\\[\\],#][^\\r\\n\"'\\],#]*)",
                        Pattern.MULTILINE)
                .matcher(yaml);
        return field.find() ? field.group(1).trim() : null;
    }
}
