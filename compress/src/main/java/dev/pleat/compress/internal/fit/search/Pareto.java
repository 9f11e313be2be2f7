package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The plans that lose least for what they cost, by a dynamic program as in ASAF: each unit's frontier is joined to that of
 * the units before it. Of plans whose costs lie within {@link #STEP} of each other only the best goes on, and so does the
 * cheapest of all.
 */
final class Pareto {
    private static final double STEP = 2e-4;

    /** A unit has few choices that matter, so it can be thinned more. */
    private static final double UNIT_STEP = 2e-3;

    /** The last of a chain of choices. */
    private record Point<T>(
            double cost,
            double loss,
            @Nullable Point<T> before,
            @Nullable T choice) {
        static <T> Point<T> of(double cost, double loss, @Nullable T choice) {
            return new Point<>(cost, loss, null, choice);
        }

        List<T> choices() {
            List<T> choices = new ArrayList<>();
            for (Point<T> point = this; point != null && point.choice != null; point = point.before) {
                choices.add(point.choice);
            }
            return List.copyOf(choices.reversed());
        }
    }

    /** By rising cost and falling loss. */
    private final List<Point<Plan.Choice>> points;

    Pareto(Menu menu, Measure cost, Measure loss) {
        List<Point<Plan.Choice>> all = List.of(Point.of(0, 0, null));
        for (List<Variant> unit : menu.units()) {
            all = join(
                    all,
                    unit.stream()
                            .flatMap(variant -> choices(variant, cost, loss))
                            .toList(),
                    STEP);
        }
        points = all;
    }

    private static Stream<Point<Plan.Choice>> choices(Variant variant, Measure cost, Measure loss) {
        List<Point<Format>> all = List.of(Point.of(0, 0, null));
        for (Site site : variant.sites()) {
            all = join(
                    all,
                    site.formats().stream()
                            .map(format ->
                                    Point.of(cost.of(variant, site, format), loss.of(variant, site, format), format))
                            .toList(),
                    UNIT_STEP);
        }
        return all.stream()
                .map(point -> Point.of(
                        cost.of(variant) + point.cost,
                        loss.of(variant) + point.loss,
                        new Plan.Choice(variant, point.choices())));
    }

    /** Every point followed by every option, less what is beaten or thinned out. */
    private static <T> List<Point<T>> join(List<Point<T>> points, List<Point<T>> offered, double step) {
        List<Point<T>> options = unbeaten(offered);
        double least = points.getFirst().cost + options.getFirst().cost;
        double most = points.getLast().cost + options.getLast().cost;
        Buckets buckets = new Buckets(Math.max(least, most / 64), step);
        int count = buckets.of(most) + 1;
        double[] losses = new double[count];
        int[] firsts = new int[count];
        int[] seconds = new int[count];
        Arrays.fill(losses, Double.POSITIVE_INFINITY);
        double[] costs = options.stream().mapToDouble(Point::cost).toArray();
        double[] added = options.stream().mapToDouble(Point::loss).toArray();
        for (int i = 0; i < points.size(); i++) {
            Point<T> point = points.get(i);
            for (int j = 0; j < costs.length; j++) {
                int bucket = buckets.of(point.cost + costs[j]);
                if (point.loss + added[j] < losses[bucket]) {
                    losses[bucket] = point.loss + added[j];
                    firsts[bucket] = i;
                    seconds[bucket] = j;
                }
            }
        }
        List<Point<T>> joined = new ArrayList<>(List.of(follow(points.getFirst(), options.getFirst())));
        for (int bucket = 0; bucket < count; bucket++) {
            if (losses[bucket] < joined.getLast().loss) {
                joined.add(follow(points.get(firsts[bucket]), options.get(seconds[bucket])));
            }
        }
        return joined;
    }

    /** Equal steps up to a knee, and then steps in proportion. The bits of a float rise as its logarithm does. */
    private record Buckets(double knee, double step) {
        int of(double cost) {
            return knee == 0
                    ? 0
                    : (int) ((Double.doubleToRawLongBits(cost + knee) - Double.doubleToRawLongBits(knee))
                            * (0x1p-51 / step));
        }
    }

    private static <T> Point<T> follow(Point<T> point, Point<T> option) {
        return new Point<>(point.cost + option.cost, point.loss + option.loss, point, option.choice);
    }

    private static <T> List<Point<T>> unbeaten(List<Point<T>> points) {
        List<Point<T>> kept = new ArrayList<>();
        for (Point<T> point : points.stream()
                .sorted(Comparator.<Point<T>>comparingDouble(Point::cost).thenComparingDouble(Point::loss))
                .toList()) {
            if (kept.isEmpty() || point.loss < kept.getLast().loss) {
                kept.add(point);
            }
        }
        return kept;
    }

    /** The best plan that costs no more than this, or else the cheapest. */
    Plan costing(double most) {
        return new Plan(points.reversed().stream()
                .filter(point -> point.cost <= most)
                .findFirst()
                .orElse(points.getFirst())
                .choices());
    }

    /** The cheapest plan that loses no more than this, or else the best. */
    Plan losing(double most) {
        return new Plan(points.stream()
                .filter(point -> point.loss <= most)
                .findFirst()
                .orElse(points.getLast())
                .choices());
    }
}
