package dev.pleat.compress.internal.fit.plan;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonParseException;
import com.google.gson.Strictness;
import dev.pleat.bench.KernelProfile;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.loader.internal.file.TextFile;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** The seconds that a token takes on a device, or an encoder's sentence or a network's input, from its measured kernels. */
public final class Timing implements Measure {
    private static final int MOST_BYTES = 1 << 24;

    private final KernelProfile profile;
    private final Map<String, KernelProfile.Speed> speeds = new HashMap<>();
    private final Map<Encoding, double[]> rates = new HashMap<>();
    private final String source;

    /** @param source what to call the profile in messages */
    private Timing(KernelProfile profile, String source) {
        this.profile = profile;
        this.source = source;
        profile.speeds().forEach(speed -> speeds.put(speed.encoding(), speed));
        Format.all(new Packed.Shape(1024, 1024, FloatEncoding.F16))
                .forEach(format -> format.shapes(new Packed.Shape(1024, 1024, FloatEncoding.F16))
                        .forEach(shape -> seconds(shape.encoding())));
        seconds(FloatEncoding.F16);
    }

    public static Timing read(Path file) {
        return parse(TextFile.readNamed(file, MOST_BYTES, "a profile"), file.toString());
    }

    /** Reads a profile's JSON, and checks that it has every speed that a plan may need. */
    @SuppressWarnings("NullAway") // Gson leaves null whatever is missing
    public static Timing parse(String json, String source) {
        KernelProfile profile;
        try {
            profile =
                    new GsonBuilder().setStrictness(Strictness.STRICT).create().fromJson(json, KernelProfile.class);
        } catch (JsonParseException _) {
            throw unusable(source, "is not the JSON of a profile");
        }
        if (profile == null || profile.speeds() == null || profile.overheads() == null) {
            throw unusable(source, "lacks speeds or overheads");
        } else if (profile.version() != 1) {
            throw unusable(source, "has version " + profile.version() + ", and this Pleat reads version 1");
        }
        for (KernelProfile.Speed speed : profile.speeds()) {
            if (speed == null
                    || !isRate(speed.decodeWeightsPerSecond())
                    || !isRate(speed.prefillMultipliesPerSecond())) {
                throw unusable(source, "has a speed that is missing or not above 0");
            }
        }
        KernelProfile.Overheads more = profile.overheads();
        if (!DoubleStream.of(more.sublayerSeconds(), more.rotationSeconds(), more.factorSeconds())
                .allMatch(seconds -> seconds >= 0 && seconds < 1e3)) {
            throw unusable(source, "has an overhead that is out of range");
        }
        return new Timing(profile, source);
    }

    private static boolean isRate(double rate) {
        return rate >= 1 && rate < 1e20;
    }

    private static PleatException unusable(String source, String fault) {
        return new PleatException(source + " " + fault + ". Make a profile with: pleat doctor --profile FILE");
    }

    public String device() {
        return profile.backend() + " on " + profile.threads() + (profile.threads() == 1 ? " thread" : " threads");
    }

    @Override
    public double of(Variant variant) {
        KernelProfile.Overheads more = profile.overheads();
        return variant.kept() == 0
                ? 0
                : (variant.sublayer() ? more.sublayerSeconds() : 0)
                        + (variant.basis() != Variant.Basis.PLAIN ? more.rotationSeconds() : 0)
                        + (variant.basis() == Variant.Basis.CENTRED ? more.factorSeconds() : 0);
    }

    /** Several vectors wait for memory or for arithmetic, whichever is slower. */
    @Override
    public double of(Variant variant, Site site, Format format) {
        if (site.vectors() == 0) {
            return 0;
        }
        List<Packed.Shape> shapes = format.shapes(site.shape());
        double sum = shapes.size() > 1 ? profile.overheads().factorSeconds() : 0;
        for (Packed.Shape shape : shapes) {
            double[] each = rates.computeIfAbsent(shape.encoding(), this::seconds);
            sum += (double) shape.rows()
                    * shape.columns()
                    * (site.vectors() == 1 ? each[0] : Math.max(each[0], site.vectors() * each[1]));
        }
        return sum;
    }

    /** For each weight, to decode and to read a prompt. An encoding that was not timed goes by those that are most like it. */
    private double[] seconds(Encoding encoding) {
        if (speeds.containsKey(encoding.toString())) {
            return measured(encoding);
        } else if (encoding instanceof IntegerEncoding codes && codes.bits() > 2) {
            int bits = codes.bits() == 7 ? 8 : codes.bits();
            IntFunction<double[]> at = group -> measured(
                    codes.codebook().isEmpty()
                            ? IntegerEncoding.symmetric(bits, group)
                            : IntegerEncoding.nonLinear(group));
            double scales = Math.max(0, (128.0 / codes.groupSize() - 1) / 3);
            double[] wide = at.apply(128);
            double[] narrow = at.apply(32);
            return IntStream.of(0, 1)
                    .mapToDouble(i -> wide[i] + Math.min(1, scales) * (narrow[i] - wide[i]))
                    .toArray();
        } else if (encoding instanceof IntegerEncoding) {
            return measured(IntegerEncoding.oneLevel(2, 128, FloatEncoding.F16, IntegerEncoding.Offset.MINIMUM));
        } else if (encoding instanceof TwoOfFour) {
            return measured(new TwoOfFour(
                    IntegerEncoding.symmetric(Geometry.of(encoding).valueBits() > 4 ? 8 : 4, 32)));
        }
        double[] half = measured(FloatEncoding.F16);
        return new double[] {half[0] * (encoding == FloatEncoding.F32 ? 2 : 1), half[1]};
    }

    private double[] measured(Encoding encoding) {
        KernelProfile.Speed speed = speeds.get(encoding.toString());
        if (speed == null) {
            throw unusable(source, "has no speed for " + encoding);
        }
        return new double[] {1 / speed.decodeWeightsPerSecond(), 1 / speed.prefillMultipliesPerSecond()};
    }
}
