package dev.pleat.compress.internal.fit.report;

import dev.pleat.loader.internal.map.Html;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Points in SVG, with a logarithmic vertical axis. */
record Chart(String across, String up, List<Dot> dots, Dot chosen) {
    private static final int WIDTH = 480;
    private static final int HEIGHT = 300;
    private static final int LEFT = 64;
    private static final int RIGHT = WIDTH - 24;
    private static final int TOP = 36;
    private static final int BOTTOM = HEIGHT - 48;

    record Dot(double x, double y, String label) {}

    /** Maps the range of some values, and a little more, to pixels. */
    private record Axis(double low, double high, int from, int to) {
        static Axis of(DoubleStream values, int from, int to) {
            DoubleSummaryStatistics range = values.summaryStatistics();
            double margin =
                    Math.max(0.04 * (range.getMax() - range.getMin()), 1e-3 * (Math.abs(range.getMax()) + 1e-3));
            return new Axis(range.getMin() - margin, range.getMax() + margin, from, to);
        }

        long at(double value) {
            return Math.round(from + (to - from) * (value - low) / (high - low));
        }

        DoubleStream ticks(double step) {
            return LongStream.rangeClosed((long) Math.ceil(low / step), (long) Math.floor(high / step))
                    .mapToDouble(i -> i * step);
        }

        /** One, two or five times a power of ten, that gives a few ticks. */
        double roundStep() {
            double power = Math.pow(10, Math.floor(Math.log10((high - low) / 6)));
            return DoubleStream.of(1, 2, 5, 10)
                    .map(factor -> factor * power)
                    .filter(step -> (high - low) / step <= 6)
                    .findFirst()
                    .orElse(10 * power);
        }
    }

    void draw(Html html) {
        List<Dot> all = Stream.concat(dots.stream(), Stream.of(chosen)).toList();
        Axis x = Axis.of(all.stream().mapToDouble(Dot::x), LEFT, RIGHT);
        Axis y = Axis.of(all.stream().mapToDouble(dot -> Math.log10(dot.y)), BOTTOM, TOP);
        html.add("<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{} by {}\">\n", WIDTH, HEIGHT, up, across)
                .add("<text x=\"12\" y=\"22\">{}</text>\n", up)
                .add(
                        "<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{}</text>\n",
                        (LEFT + RIGHT) / 2,
                        HEIGHT - 10,
                        across);
        String tick =
                "<line x1=\"{}\" y1=\"{}\" x2=\"{}\" y2=\"{}\"/><text x=\"{}\" y=\"{}\" text-anchor=\"{}\">{}</text>\n";
        x.ticks(x.roundStep())
                .forEach(value -> html.add(
                        tick,
                        x.at(value),
                        TOP,
                        x.at(value),
                        BOTTOM,
                        x.at(value),
                        BOTTOM + 16,
                        "middle",
                        Report.number(value)));
        y.ticks(y.high - y.low > 2 ? 1 : y.roundStep())
                .forEach(log -> html.add(
                        tick,
                        LEFT,
                        y.at(log),
                        RIGHT,
                        y.at(log),
                        LEFT - 6,
                        y.at(log) + 4,
                        "end",
                        Report.number(Math.pow(10, log))));
        for (int i = 0; i < all.size(); i++) {
            Dot dot = all.get(i);
            boolean last = i == dots.size();
            html.add(
                    "<circle class=\"{}\" cx=\"{}\" cy=\"{}\" r=\"{}\"><title>{}</title></circle>\n",
                    last ? "chosen" : "other",
                    x.at(dot.x),
                    y.at(Math.log10(dot.y)),
                    last ? 7 : 3,
                    dot.label);
        }
        html.add("</svg>\n");
    }
}
