package dev.pleat.compress.internal.fit.report;

import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.fit.draft.Examiner;
import dev.pleat.compress.internal.fit.plan.Goal;
import dev.pleat.loader.internal.map.Html;
import dev.pleat.loader.internal.map.ModelMap;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/**
 * The page that tells what a fit chose and what that cost.
 *
 * @param loss the result's divergence, or one less its cosine
 * @param evaluated whether that is on data which the search did not choose by
 */
public record Report(
        Goal goal,
        FitResult result,
        String device,
        boolean predictsTokens,
        double loss,
        boolean evaluated,
        List<Point> frontier,
        List<Examiner.Example> examples) {
    private static final String RULES = """
            .pleat-map .charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(17rem, 1fr)); gap: 0.75rem }
            .pleat-map .charts svg { width: 100%; border: 1px solid var(--line); border-radius: 10px; background: var(--panel) }
            .pleat-map .charts text { fill: var(--faint); font-size: 12px }
            .pleat-map .charts line { stroke: var(--line) }
            .pleat-map .charts circle { fill: var(--dense) }
            .pleat-map .charts .chosen { fill: var(--two-of-four); stroke: var(--ink); stroke-width: 1.5 }
            .pleat-map table.examples { width: 100%; table-layout: fixed }
            .pleat-map table.examples :is(td, th):nth-child(n) { text-align: left; vertical-align: top; white-space: pre-wrap; overflow-wrap: anywhere }
            """;

    /** Another plan, whose loss is expected to be this multiple of the result's. */
    public record Point(double bytes, double speedup, double relativeLoss) {}

    public String page(ModelMap map) {
        Html html = new Html();
        figures(html);
        charts(html);
        examples(html);
        return map.page(RULES, html.toString());
    }

    private String lossName() {
        return predictsTokens ? "KL divergence" : "One less the cosine";
    }

    private void figures(Html html) {
        String budget = switch (goal.kind()) {
            case SIZE -> "The least loss in at most " + number(goal.limit() / 1e6) + " MB";
            case SPEEDUP -> "The least loss at " + Goal.plain(goal.limit()) + " times the speed of 8 bits";
            case MAX_KL -> "The smallest file that loses at most " + Goal.plain(goal.limit());
            case REPLAY -> "A plan that was replayed";
        };
        String figure = "<div><dt>{}</dt><dd><b>{}</b><br>{}</dd></div>\n";
        html.add("<h2>{}</h2>\n<dl class=\"figures\">\n", budget)
                .add(figure, "File", number(result.fileBytes() / 1e6) + " MB", "with all that it needs to run")
                .add(
                        figure,
                        lossName(),
                        number(loss),
                        result.damaged()
                                ? "badly damaged"
                                : evaluated ? "on data that no layer was fitted to" : "on calibration data")
                .add(
                        figure,
                        "Speed over 8 bits",
                        number(result.predictedSpeedup()) + "×",
                        "predicted for " + device + "; " + number(result.speedup()) + "× measured where it was made")
                .add("</dl>\n");
    }

    private void charts(Html html) {
        List<Point> shown = frontier.stream()
                .filter(point -> point.relativeLoss > 1e-3 && point.relativeLoss < 30)
                .toList();
        if (shown.isEmpty() || !(loss > 0 && Double.isFinite(loss))) {
            return;
        }
        Point chosen = new Point(result.fileBytes(), result.predictedSpeedup(), 1);
        html.add(
                "<h2>The frontier</h2>\n<p class=\"hint\">The large point is this file. The others are the best plans for other budgets. Their losses are estimated from each layer's, in proportion to this file's.</p>\n<div class=\"charts\">\n");
        chart(html, "File (MB)", point -> point.bytes / 1e6, shown, chosen);
        chart(html, "Predicted speed over 8 bits", Point::speedup, shown, chosen);
        html.add("</div>\n");
    }

    private void chart(Html html, String across, ToDoubleFunction<Point> place, List<Point> points, Point chosen) {
        Function<Point, Chart.Dot> dot = point -> new Chart.Dot(
                place.applyAsDouble(point),
                loss * point.relativeLoss,
                number(point.bytes / 1e6) + " MB, " + number(point.speedup) + "×, "
                        + number(loss * point.relativeLoss));
        new Chart(across, lossName(), points.stream().map(dot).toList(), dot.apply(chosen)).draw(html);
    }

    private void examples(Html html) {
        if (!examples.isEmpty()) {
            html.add(
                    "<h2>Before and after</h2>\n<table class=\"examples\">\n<tr><th>Input<th>The source<th>This file\n");
            examples.forEach(example -> html.add(
                    "<tr><td>{}</td><td>{}</td><td>{}</td></tr>\n",
                    example.input(),
                    example.before(),
                    example.after()));
            html.add("</table>\n");
        }
    }

    /** To three figures. */
    public static String number(double value) {
        return Double.isFinite(value)
                ? BigDecimal.valueOf(value)
                        .round(new MathContext(3))
                        .stripTrailingZeros()
                        .toPlainString()
                : "unknown";
    }
}
