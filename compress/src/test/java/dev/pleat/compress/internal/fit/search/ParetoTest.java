package dev.pleat.compress.internal.fit.search;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The dynamic program and the evolution, on made-up tables whose best plans can be found by trying them all. */
class ParetoTest {
    private static final List<Format> FORMATS = IntStream.of(3, 4, 5)
            .<Format>mapToObj(bits -> new Format.Dense(IntegerEncoding.symmetric(bits, 128)))
            .toList();

    /** Gives every choice a number of its own. */
    private record Drawn(Random random, Map<Object, Double> drawn) implements Measure {
        Drawn(long seed) {
            this(new Random(seed), new HashMap<>());
        }

        @Override
        public double of(Variant variant) {
            return drawn.computeIfAbsent(variant.key(), _ -> 1.0 + random.nextInt(20));
        }

        @Override
        public double of(Variant variant, Site site, Format format) {
            return drawn.computeIfAbsent(List.of(variant.key(), site.name(), format), _ -> 1.0 + random.nextInt(20));
        }
    }

    private static Menu menu(int units) {
        Packed.Shape shape = new Packed.Shape(256, 256, FloatEncoding.F16);
        return new Menu(
                IntStream.range(0, units)
                        .mapToObj(unit -> {
                            List<Site> sites = Stream.of("a", "b")
                                    .map(kind -> new Site(unit + kind, kind, shape, shape.bytes(), 1, null, FORMATS))
                                    .toList();
                            return List.of(
                                    new Variant(unit, "unit" + unit, Variant.Basis.PLAIN, 1, true, 0, sites),
                                    new Variant(unit, "unit" + unit, Variant.Basis.PLAIN, 0, true, 0, List.of()));
                        })
                        .toList(),
                0);
    }

    private static List<Plan> everyPlan(Menu menu) {
        List<List<Plan.Choice>> plans = List.of(List.of());
        for (List<Variant> unit : menu.units()) {
            List<Plan.Choice> choices = new ArrayList<>(List.of(new Plan.Choice(unit.getLast(), List.of())));
            FORMATS.forEach(one ->
                    FORMATS.forEach(other -> choices.add(new Plan.Choice(unit.getFirst(), List.of(one, other)))));
            plans = plans.stream()
                    .flatMap(start -> choices.stream()
                            .map(choice -> Stream.concat(start.stream(), Stream.of(choice))
                                    .toList()))
                    .toList();
        }
        return plans.stream().map(Plan::new).toList();
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5})
    void everyBudgetGetsThePlanThatExhaustiveSearchFinds(long seed) {
        Menu menu = menu(3);
        Measure cost = new Drawn(seed);
        Measure loss = new Drawn(-seed);
        List<double[]> all = everyPlan(menu).stream()
                .map(plan -> new double[] {cost.of(plan), loss.of(plan)})
                .toList();
        Pareto frontier = new Pareto(menu, cost, loss);
        for (double[] some : all.subList(0, 200)) {
            Plan best = frontier.costing(some[0]);
            assertThat(cost.of(best)).isLessThanOrEqualTo(some[0]);
            assertThat(loss.of(best))
                    .isEqualTo(all.stream()
                            .filter(other -> other[0] <= some[0])
                            .mapToDouble(other -> other[1])
                            .min()
                            .orElseThrow());
            assertThat(cost.of(frontier.losing(some[1])))
                    .isEqualTo(all.stream()
                            .filter(other -> other[1] <= some[1])
                            .mapToDouble(other -> other[0])
                            .min()
                            .orElseThrow());
        }
    }

    @Test
    void evolutionCorrectsSensitivitiesThatTheSurveyGotWrong() {
        Menu menu = menu(8);
        Measure expected = new Losses(menu);
        Measure truth = new Bias(expected, _ -> 1, (site, _) -> site.kind().equals("a") ? 20 : 1, 100);
        double budget = menu.of(new Plan(menu.units().stream()
                .map(unit -> Plan.Choice.of(unit.getFirst(), _ -> FORMATS.get(1)))
                .toList()));
        Function<Measure, Plan> solver = losses -> new Pareto(menu, menu, losses).costing(budget);
        Measure misled = new Bias(expected, _ -> 1, (_, _) -> 1, 100);
        Plan start = solver.apply(misled);

        Plan evolved = new Breeding(solver, (plan, _) -> truth.of(plan), 8)
                .run(
                        new Breeding.Individual(misled, start),
                        _ -> true,
                        new Random(0),
                        new Deadline(1e9),
                        Progress.start("test", (_, _, _) -> {}))
                .plan();
        assertThat(menu.of(evolved)).isLessThanOrEqualTo(budget);
        assertThat(truth.of(evolved))
                .isLessThan(truth.of(start))
                .isCloseTo(truth.of(solver.apply(truth)), withinPercentage(1));
    }
}
