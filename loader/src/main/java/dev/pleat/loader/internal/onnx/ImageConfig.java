package dev.pleat.loader.internal.onnx;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.runtime.internal.network.ImagePreparation;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.Locale;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads how a model takes pictures from the files that transformers and timm keep beside it. */
final class ImageConfig {
    private static final int[] NONE = {};
    private static final double LEVELS = 255;

    /** ConvNeXt's processor, which ResNet's is, resizes without cropping from this size on. */
    private static final int WARPED_FROM = 384;

    private ImageConfig() {}

    /** Null if there is no such file. One that cannot be followed gets a warning, since tensors can still be given. */
    static @Nullable ImagePreparation beside(Path model) {
        Path folder = model.toAbsolutePath().resolveSibling("");
        for (Path place : folder.endsWith("onnx")
                ? Arrays.asList(folder, folder.resolveSibling(""))
                : Collections.singletonList(folder)) {
            Path file = place.resolve("preprocessor_config.json");
            boolean processor = Files.isRegularFile(file);
            file = processor ? file : place.resolve("config.json");
            try {
                JsonObject config = read(file);
                if (processor && (config.has("size") || config.has("image_mean"))) {
                    return processor(config, modelType(place));
                } else if (config.has("pretrained_cfg")) {
                    return timm(config.getAsJsonObject("pretrained_cfg"));
                }
            } catch (RuntimeException e) {
                Logger.getLogger("dev.pleat")
                        .warning(file + " cannot be followed, so the network takes no pictures. " + e.getMessage());
                return null;
            }
        }
        return null;
    }

    private static JsonObject read(Path file) {
        return Files.isRegularFile(file) ? TextFile.object(file) : new JsonObject();
    }

    private static String modelType(Path folder) {
        JsonObject config = read(folder.resolve("config.json"));
        return config.has("model_type") ? config.get("model_type").getAsString() : "";
    }

    private static ImagePreparation timm(JsonObject config) {
        double[] size = numbers(required(config, "input_size"));
        int[] cut = {(int) size[1], (int) size[2]};
        double share = config.has("crop_pct") ? config.get("crop_pct").getAsDouble() : 0.875;
        String mode = config.has("crop_mode") ? config.get("crop_mode").getAsString() : "center";
        int[] resized = Arrays.stream(cut).map(side -> (int) (side / share)).toArray();
        if (!mode.equals("squash") && !(mode.equals("center") && cut[0] == cut[1])) {
            throw new PleatException("Pleat does not have the crop_mode " + mode + " at this size.");
        }
        return preparation(
                mode.equals("center") ? resized[0] : 0,
                resized,
                required(config, "interpolation").getAsString(),
                cut,
                true,
                1 / LEVELS,
                numbers(required(config, "mean")),
                numbers(required(config, "std")));
    }

    /** The first ViTs name no processor, so it follows from the model's type. */
    private static ImagePreparation processor(JsonObject config, String modelType) {
        String type = Stream.of("image_processor_type", "feature_extractor_type")
                .filter(config::has)
                .map(key -> config.get(key).getAsString())
                .findFirst()
                .orElse(modelType.equals("vit") ? "ViTImageProcessor" : "");
        if (!type.matches(
                "(ViT|DeiT|Beit|Bit|CLIP|Siglip|ConvNext|MobileNetV[12])(ImageProcessor(Fast)?|FeatureExtractor)")) {
            throw new PleatException(
                    type.isEmpty()
                            ? "It names no processor. Put the model's config.json beside it."
                            : "Pleat does not have the image processor " + type + ".");
        }
        JsonElement size = required(config, "size");
        boolean keepsProportions = size.isJsonObject()
                ? size.getAsJsonObject().has("shortest_edge")
                : type.matches("(Bit|CLIP|ConvNext|MobileNet).*");
        int[] resized = is(config, "do_resize", true) ? sides(size) : NONE;
        int shorter = keepsProportions && resized.length > 0 ? resized[0] : 0;
        int[] cut = is(config, "do_center_crop", type.matches("(DeiT|Beit|Bit|CLIP|MobileNet).*"))
                ? sides(required(config, "crop_size"))
                : NONE;
        if (type.startsWith("ConvNext") && shorter > 0) {
            cut = resized;
            shorter = shorter >= WARPED_FROM
                    ? 0
                    : (int) (shorter
                            / (config.has("crop_pct") ? config.get("crop_pct").getAsDouble() : 0.875));
        }
        int resample = type.startsWith("ViT") && !config.has("resample")
                ? 2
                : required(config, "resample").getAsInt();
        double factor = !is(config, "do_rescale", true)
                ? 1
                : config.has("rescale_factor") ? config.get("rescale_factor").getAsDouble() : 1 / LEVELS;
        boolean normalized = is(config, "do_normalize", true);
        return preparation(
                shorter,
                resized,
                resample == 2 ? "bilinear" : resample == 3 ? "bicubic" : "number " + resample,
                cut,
                false,
                factor,
                normalized ? numbers(required(config, "image_mean")) : new double[3],
                normalized ? numbers(required(config, "image_std")) : new double[] {1, 1, 1});
    }

    private static ImagePreparation preparation(
            int shorter,
            int[] resized,
            String filter,
            int[] cut,
            boolean roundsToEven,
            double factor,
            double[] means,
            double[] deviations) {
        if (!filter.equals("bilinear") && !filter.equals("bicubic")) {
            throw new PleatException(
                    "Pleat resizes with the bilinear and bicubic filters, and not with " + filter + ".");
        }
        float[] factors = new float[means.length];
        float[] terms = new float[means.length];
        for (int channel = 0; channel < means.length; channel++) {
            factors[channel] = (float) (factor / deviations[channel]);
            terms[channel] = (float) (-means[channel] / deviations[channel]);
        }
        return new ImagePreparation(
                shorter,
                shorter > 0 ? NONE : resized,
                ImagePreparation.Filter.valueOf(filter.toUpperCase(Locale.ROOT)),
                cut,
                roundsToEven,
                factors,
                terms);
    }

    private static JsonElement required(JsonObject config, String key) {
        if (!config.has(key)) {
            throw new PleatException("It lacks " + key + ".");
        }
        return config.get(key);
    }

    private static boolean is(JsonObject config, String key, boolean otherwise) {
        return config.get(key) instanceof JsonPrimitive value ? value.getAsBoolean() : otherwise;
    }

    private static int[] sides(JsonElement size) {
        if (size instanceof JsonObject named) {
            return named.has("shortest_edge")
                    ? sides(named.get("shortest_edge"))
                    : new int[] {
                        required(named, "height").getAsInt(),
                        required(named, "width").getAsInt()
                    };
        }
        return new int[] {size.getAsInt(), size.getAsInt()};
    }

    private static double[] numbers(JsonElement list) {
        return list.getAsJsonArray().asList().stream()
                .mapToDouble(JsonElement::getAsDouble)
                .toArray();
    }
}
