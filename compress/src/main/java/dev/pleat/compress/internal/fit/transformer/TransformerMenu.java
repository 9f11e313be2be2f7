package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.calibration.Depths;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.measure.DecodeSpeed;
import dev.pleat.compress.internal.method.Role;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/** A transformer's units: each sublayer, in the order that they run, and then its token table with its head. */
final class TransformerMenu {
    private static final double[] WIDTHS = {0.75, 0.5};

    /** What the manifest may need to say of a transform. */
    private static final int TRANSFORM_BYTES = 500;

    private final Transformer model;
    private final double vectors;

    private TransformerMenu(Transformer model) {
        this.model = model;
        vectors = model.isEncoder() ? DecodeSpeed.SENTENCE_TOKENS : 1;
    }

    static Menu of(StoredModel source) {
        Transformer model = source.transformer();
        if (!model.hasPlainBlocks() || !source.sizes().isEmpty()) {
            throw new PleatException(
                    source.name()
                            + " has residual streams, an n-gram memory or nested sizes, which fit would spoil. Use pleat compress to quantize it.");
        }
        model.linears().forEach((name, linear) -> {
            boolean plain = name.startsWith("blocks.")
                    ? linear.form().parts().isEmpty() && !Transformer.staysExact(name)
                    : linear.form().leaves().stream()
                            .noneMatch(leaf -> leaf.matrices().isEmpty());
            if (!plain) {
                throw new PleatException("fit starts from plain matrices, and the " + name + " of " + source.name()
                        + " is " + linear.form() + ". Fit the model that it was made from.");
            }
        });
        TransformerMenu menu = new TransformerMenu(model);
        List<List<Variant>> units = new ArrayList<>();
        for (int depth : Depths.occupied(model)) {
            units.add(menu.sublayer(units.size(), depth));
        }
        units.add(menu.ends(units.size()));
        return Menu.of(units, PleatFileWriter.prepare(source).bytes());
    }

    /** The roles that the sublayer at a depth has. */
    static List<Role> roles(Transformer model, int depth) {
        return Arrays.stream(Role.values())
                .filter(role -> role.isMlp() == (depth % 2 == 1) && role.in(model, depth / 2) != null)
                .toList();
    }

    /** The table, and the head's widest matrix if that is another. */
    static List<Packed> ends(Transformer model) {
        Packed table = model.embedding().tokens();
        return model.isEncoder() || model.head().form().matrices().contains(table)
                ? List.of(table)
                : List.of(table, model.head().form().matrices().getLast());
    }

    private List<Variant> sublayer(int unit, int depth) {
        Residual<?> residual = Depths.part(model, depth).residuals().getFirst();
        String name = "blocks." + depth / 2 + (depth % 2 == 0 ? ".attention" : ".mlp");
        // Signs that no norm or gate can carry are stored.
        long signs = Float.BYTES
                * ((residual.before() == null ? model.width() : 0L)
                        + (residual.sublayer() instanceof Mlp mlp && mlp.gate() == null
                                ? mlp.down().inputs()
                                : 0L));
        long rotation = signs + (long) TRANSFORM_BYTES * roles(model, depth).size();
        List<Variant> variants = new ArrayList<>();
        variants.add(new Variant(
                unit,
                name,
                Variant.Basis.PLAIN,
                1,
                true,
                0,
                sites(depth, 1, shape -> Format.orStored(Format.dense(shape.columns())))));
        variants.add(new Variant(unit, name, Variant.Basis.ROTATED, 1, true, rotation, sites(depth, 1, Format::all)));
        int pieces = Structures.pieces(residual.sublayer());
        Arrays.stream(WIDTHS)
                .mapToInt(share -> (int) (share * pieces))
                .filter(kept -> kept > 0)
                .distinct()
                .mapToDouble(kept -> (double) kept / pieces)
                .forEach(kept -> variants.add(new Variant(
                        unit,
                        name,
                        Variant.Basis.ROTATED,
                        kept,
                        true,
                        rotation,
                        sites(depth, kept, shape -> Format.dense(shape.columns())))));
        if (residual.afterSum() == null) { // dropping would take that norm too
            variants.add(new Variant(unit, name, Variant.Basis.PLAIN, 0, true, 0, List.of()));
        }
        return variants;
    }

    private List<Site> sites(int depth, double kept, Function<Packed.Shape, List<Format>> formats) {
        boolean oneKeyValueHead =
                Depths.part(model, depth).residuals().getFirst().sublayer() instanceof Attention attention
                        && attention.heads().keyValueHeads() == 1;
        return roles(model, depth).stream()
                .map(role -> {
                    Packed stored = Objects.requireNonNull(role.in(model, depth / 2))
                            .form()
                            .matrices()
                            .getFirst();
                    boolean last = role.tap() == Stepper.Tap.INNER;
                    boolean stays = oneKeyValueHead && (role == Role.KEY || role == Role.VALUE);
                    Packed.Shape shape = new Packed.Shape(
                            (int) Math.round(stored.rows() * (last || stays ? 1 : kept)),
                            (int) Math.round(stored.columns() * (last ? kept : 1)),
                            stored.encoding());
                    return new Site(
                            role.nameIn(depth / 2),
                            role.name(),
                            shape,
                            shape.bytes(),
                            vectors,
                            role.tap().name(),
                            formats.apply(shape));
                })
                .toList();
    }

    private List<Variant> ends(int unit) {
        List<Packed> matrices = ends(model);
        Packed table = matrices.getFirst();
        boolean tied = !model.isEncoder() && matrices.size() == 1;
        long rotation = 2L * Float.BYTES * Math.max(model.width(), table.columns()) + 4 * TRANSFORM_BYTES;
        long mean = Float.BYTES * (table.rows() + (long) model.width())
                + new Packed.Shape(1, table.columns(), FloatEncoding.F32).bytes()
                + 5 * TRANSFORM_BYTES;
        return Arrays.stream(Variant.Basis.values())
                .limit(model.isEncoder() ? 1 : tied ? 3 : 2)
                .map(basis -> {
                    UnaryOperator<List<Format>> offered =
                            formats -> basis == Variant.Basis.PLAIN ? Format.orStored(formats) : formats;
                    List<Site> sites = new ArrayList<>();
                    sites.add(new Site(
                            "embedding.tokens",
                            Site.TABLE,
                            table.shape(),
                            table.bytes(),
                            tied ? 1 : 0,
                            tied ? "head" : null,
                            tied
                                    ? offered.apply(Format.refined(table.shape()))
                                    : Format.orStored(Format.dense(table.columns()))));
                    matrices.stream()
                            .skip(1)
                            .forEach(head -> sites.add(new Site(
                                    "head",
                                    "head",
                                    head.shape(),
                                    head.bytes(),
                                    1,
                                    "head",
                                    offered.apply(Format.refined(head.shape())))));
                    return new Variant(
                            unit,
                            "embedding",
                            basis,
                            1,
                            false,
                            (basis == Variant.Basis.PLAIN ? 0 : rotation) + (basis == Variant.Basis.CENTRED ? mean : 0),
                            List.copyOf(sites));
                })
                .toList();
    }
}
