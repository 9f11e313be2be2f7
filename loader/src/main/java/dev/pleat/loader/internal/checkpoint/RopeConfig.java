package dev.pleat.loader.internal.checkpoint;

import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Frequencies;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.Arrays;
import java.util.List;

/**
 * The rotary settings of one type of layer. Before version 5, transformers wrote {@code rope_scaling} beside a
 * top-level {@code rope_theta}. Since then it writes {@code rope_parameters}, which holds theta and may hold an object
 * for each layer type.
 */
final class RopeConfig {
    private static final String ORIGINAL_CONTEXT = "original_max_position_embeddings";
    private static final String THETA = "rope_theta";
    private static final String PARTIAL = "partial_rotary_factor";

    private final Family family;
    private final Config model;
    private final Config rope;
    private final double theta;
    private final double turningShare;

    RopeConfig(Family family, Config model, String layerType) {
        this.family = family;
        this.model = model;
        boolean local = family == Family.GEMMA3 && layerType.equals(ConfigWiring.SLIDING);
        Config scaling = forLayer(model.object("rope_scaling"), layerType, local);
        Config parameters = forLayer(model.object("rope_parameters"), layerType, local);
        // A file with both has had rope_scaling added by hand, as model cards advise for long contexts.
        rope = scaling.keys().isEmpty() ? parameters : scaling;
        Config thetaHolder = holder(THETA, rope, parameters, model);
        theta = thetaHolder.positiveNumber(local && thetaHolder.equals(model) ? "rope_local_base_freq" : THETA);
        Config shareHolder = holder(PARTIAL, rope, parameters, model);
        turningShare = shareHolder.number(PARTIAL, 1);
        if (turningShare != 1 && family != Family.PHI3) {
            throw shareHolder.unsupported(PARTIAL, "Among these architectures only Phi-3 turns part of a head.");
        }
    }

    /** The first of the objects that has the key, or else the last. */
    private static Config holder(String key, Config... objects) {
        return Arrays.stream(objects)
                .filter(object -> object.has(key))
                .findFirst()
                .orElse(objects[objects.length - 1]);
    }

    static boolean differsByLayer(Family family, Config model) {
        return family == Family.GEMMA3
                || isByLayer(model.object("rope_scaling"))
                || isByLayer(model.object("rope_parameters"));
    }

    private static boolean isByLayer(Config settings) {
        return settings.has(ConfigWiring.FULL) || settings.has(ConfigWiring.SLIDING);
    }

    /** Settings for the whole model do not reach Gemma's local layers. */
    private static Config forLayer(Config settings, String layerType, boolean local) {
        return isByLayer(settings) || local ? settings.object(layerType) : settings;
    }

    Rotary rotary(int headWidth) {
        Frequencies plain = Frequencies.geometric(theta, (int) (headWidth * turningShare));
        return switch (type()) {
            // Dynamic scaling starts beyond max_position_embeddings, where the context ends.
            case "default", "dynamic" -> plain.rotary(1);
            case "linear" -> plain.dividedBy(rope.positiveNumber("factor")).rotary(1);
            case "llama3" ->
                plain.llama3(
                                rope.positiveNumber("factor"),
                                rope.positiveNumber("low_freq_factor"),
                                rope.positiveNumber("high_freq_factor"),
                                originalContext())
                        .rotary(1);
            case "yarn" ->
                plain.yarn(
                                factor(),
                                nonZero("beta_fast", 32),
                                nonZero("beta_slow", 1),
                                rope.flag("truncate", true),
                                originalContext())
                        .rotary(rope.number("attention_factor", yarnMagnitude()));
            case "longrope", "su" ->
                plain.longRope(
                        factors("short_factor"),
                        factors("long_factor"),
                        rope.number("attention_factor", longRopeMagnitude()),
                        originalContext());
            default ->
                throw rope.unsupported(typeKey(), "Pleat runs default, linear, dynamic, llama3, yarn and longrope.");
        };
    }

    int contextLength() {
        return type().equals("yarn")
                ? Frequencies.yarnContext(factor(), originalContext(), statedContext())
                : statedContext();
    }

    private String typeKey() {
        return rope.has("rope_type") ? "rope_type" : "type";
    }

    /** A factor needs a type. Early Phi-3 checkpoints call LongRoPE yarn. */
    private String type() {
        String type = rope.has("factor") ? rope.string(typeKey()) : rope.string(typeKey(), "default");
        return family == Family.PHI3 && type.equals("yarn") ? "longrope" : type;
    }

    private double factor() {
        return rope.has("factor") ? rope.positiveNumber("factor") : (double) statedContext() / originalContext();
    }

    private int statedContext() {
        return model.positive("max_position_embeddings");
    }

    private int originalContext() {
        if (model.has(ORIGINAL_CONTEXT)) {
            return model.positive(ORIGINAL_CONTEXT);
        }
        return rope.has(ORIGINAL_CONTEXT) ? rope.positive(ORIGINAL_CONTEXT) : statedContext();
    }

    private double yarnMagnitude() {
        double strength = rope.number("mscale", 0);
        double overall = rope.number("mscale_all_dim", 0);
        return strength != 0 && overall != 0
                ? Frequencies.yarnMagnitude(factor(), strength) / Frequencies.yarnMagnitude(factor(), overall)
                : Frequencies.yarnMagnitude(factor(), 1);
    }

    private double longRopeMagnitude() {
        return factor() <= 1 ? 1 : Math.sqrt(1 + StrictMath.log(factor()) / StrictMath.log(originalContext()));
    }

    private double nonZero(String key, double fallback) {
        return rope.number(key, 0) == 0 ? fallback : rope.positiveNumber(key);
    }

    private float[] factors(String key) {
        List<Double> values = rope.list(key, Config::positiveNumber);
        float[] factors = new float[values.size()];
        for (int i = 0; i < factors.length; i++) {
            factors[i] = values.get(i).floatValue();
        }
        return factors;
    }
}
