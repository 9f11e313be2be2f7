package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Applies an adapter whose blocks share factors, which is TRAC's or ReFTA's. docs/adapters.md names its tensors. */
final class SharedFactors {
    private static final Pattern IN_BLOCK = Pattern.compile(
            "blocks\\.([0-9]{1,6})\\.(attention\\.(query|key|value|output)|mlp\\.(gate|up|down))(\\..+)?");

    /** In place of a length that the tensor itself decides. */
    private static final int ANY = -1;

    private final SafetensorsFile file;
    private final AdapterConfig config;
    private final Patcher patcher;
    private final Set<String> unused;
    private final Map<String, Form> shared = new HashMap<>();

    private record Array(long[] shape, float[] values) {
        int length(int axis) {
            return (int) shape[axis];
        }
    }

    SharedFactors(SafetensorsFile file, AdapterConfig config, Patcher patcher) {
        this.file = file;
        this.config = config;
        this.patcher = patcher;
        unused = new TreeSet<>(file.tensors().keySet());
    }

    /** @param shortened whether the model has lost its last blocks */
    Transformer apply(Transformer model, boolean shortened) {
        int blocks = config.blocks();
        if (blocks < model.blocks().size() || (blocks > model.blocks().size() && !shortened)) {
            throw new PleatException("It adapts " + blocks + " blocks, and the model has "
                    + model.blocks().size() + ". " + config.rightModel());
        }
        Transformer adapted = model.mapLinears((name, linear) -> {
            Matcher place = IN_BLOCK.matcher(name);
            if (!place.matches() || file.tensors().keySet().stream().noneMatch(key -> key.startsWith(name + "."))) {
                return linear;
            }
            return config.kind() == AdapterConfig.Kind.TRAC
                    ? trac(name, place.group(2), linear)
                    : refta(name, place.group(2), linear);
        });
        if (unused.size() == file.tensors().size()) {
            throw new PleatException("It changes none of this model's maps. " + config.rightModel());
        }
        for (String name : unused) {
            if (!servesWhatWasDropped(name, model)) {
                throw new PleatException("Pleat has no place for its tensor " + name + ". " + config.rightModel());
            }
        }
        return adapted;
    }

    private boolean servesWhatWasDropped(String tensor, Transformer model) {
        Matcher place = IN_BLOCK.matcher(tensor);
        if (!place.matches()) {
            return false;
        }
        int block = Integer.parseInt(place.group(1));
        return block >= model.blocks().size()
                ? block < config.blocks()
                : (place.group(3) != null
                                ? model.blocks().get(block).attention()
                                : model.blocks().get(block).mlp())
                        == null;
    }

    /** Each train is multiplied out to a factor as LoRA's, which takes a fifth of the multiplies that its cores would. */
    private Linear trac(String name, String kind, Linear linear) {
        Array right = train(name + ".A.", kind + ".A.", linear.inputs(), ANY);
        int rank = right.length(1);
        Array left = train(name + ".B.", kind + ".B.", linear.outputs(), rank);
        Factors factors = new Factors(left.values(), Factors.transposed(right.values(), linear.inputs()), rank);
        return linear.withForm(patcher.updated(
                linear.form(),
                factors,
                null,
                () -> Chain.of(
                        patcher.factor(factors.right(), rank, FloatEncoding.F32, linear.form()),
                        patcher.factor(factors.left(), linear.outputs(), FloatEncoding.F32, linear.form()))));
    }

    /** A row of {@code rank} values for each of {@code width} channels. */
    private Array train(String own, String common, int width, int rank) {
        Array first = array(own + "first", ANY, ANY);
        Array middle = array(common + "middle", first.length(1), ANY, ANY);
        Array last = array(common + "last", middle.length(2), ANY, rank);
        float[] rankGate = array(own + "rank_gate", last.length(0)).values();
        float[] modeGate = array(own + "mode_gate", last.length(1)).values();
        if ((double) first.length(0) * middle.length(1) * last.length(1) != width || last.length(2) > width) {
            throw new PleatException("The cores of " + own + "first do not make a factor for " + width + " channels. "
                    + config.rightModel());
        }
        float[] gated = last.values();
        for (int i = 0; i < gated.length; i++) {
            gated[i] *= rankGate[i / last.length(2) / modeGate.length] * modeGate[i / last.length(2) % modeGate.length];
        }
        float[] values = product(product(first.values(), middle.values(), middle.length(0)), gated, last.length(0));
        return new Array(new long[] {width, last.length(2)}, values);
    }

    private static float[] product(float[] left, float[] right, int depth) {
        int columns = right.length / depth;
        float[] product = new float[Math.multiplyExact(left.length / depth, columns)];
        for (int i = 0; i < left.length; i++) {
            for (int column = 0, to = i / depth * columns, from = i % depth * columns; column < columns; column++) {
                product[to + column] += left[i] * right[from + column];
            }
        }
        return product;
    }

    /** Every block multiplies by the same two matrices, and weighs what lies between them in its own way. */
    private Linear refta(String name, String kind, Linear linear) {
        float[] weights = array(name + ".weights", ANY).values();
        int rank = weights.length;
        float[] right = array(kind + ".A", rank, linear.inputs()).values();
        float[] left = array(kind + ".B", linear.outputs(), rank).values();
        float[] weighted = new float[left.length];
        for (int i = 0; i < left.length; i++) {
            weighted[i] = left[i] * weights[i % rank];
        }
        Form base = linear.form();
        return linear.withForm(patcher.updated(
                base,
                new Factors(weighted, right, rank),
                null,
                () -> Chain.of(
                        shared.computeIfAbsent(
                                kind + ".A", key -> patcher.factor(right, rank, FloatEncoding.F32, base)),
                        new Diagonal(weights),
                        shared.computeIfAbsent(
                                kind + ".B", key -> patcher.factor(left, base.outputs(), FloatEncoding.F32, base)))));
    }

    private Array array(String name, long... wanted) {
        StoredTensor tensor = file.tensors().get(name);
        if (tensor == null) {
            throw new PleatException("Tensor " + name + " is missing. Download or save it again.");
        }
        long[] shape = tensor.shape();
        boolean fits = shape.length == wanted.length && tensor.elements() > 0;
        for (int axis = 0; fits && axis < shape.length; axis++) {
            fits = wanted[axis] == ANY || wanted[axis] == shape[axis];
        }
        if (!fits) {
            throw new PleatException(name + " has the shape " + Arrays.toString(shape) + ", where the model needs "
                    + Arrays.toString(wanted).replace(Integer.toString(ANY), "any") + ". " + config.rightModel());
        }
        unused.remove(name);
        return new Array(shape, SavedModule.finite(name, tensor));
    }
}
