package dev.pleat.loader.internal.map;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.runtime.Layer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * A model drawn as HTML: its totals, a legend, a map of its blocks and a table of its layers. It uses no script and
 * fetches nothing. A report can add its own markup to the page.
 */
public final class ModelMap {
    private final String name;
    private final String architecture;
    private final List<Layer> layers;
    private final Totals totals;

    public ModelMap(String name, String architecture, List<Layer> layers) {
        this.name = name;
        this.architecture = architecture;
        this.layers = layers;
        totals = Totals.of(layers);
    }

    /** A whole document. */
    public String page() {
        return page("", "");
    }

    /** A whole document, with more rules, and more markup between the totals and the map. */
    public String page(String rules, String markup) {
        return new Html()
                .add("""
                        <!doctype html>
                        <html lang="en">
                        <meta charset="utf-8">
                        <meta name="viewport" content="width=device-width, initial-scale=1">
                        <meta name="color-scheme" content="light dark">
                        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
                        <title>{} · Pleat</title>
                        <style>
                        body { margin: 0 }
                        .pleat-map { min-height: 100vh }
                        """, name)
                .add(style())
                .add(rules)
                .add("</style>\n")
                .add(fragment(markup))
                .add("</html>\n")
                .toString();
    }

    /** The rules for {@link #fragment}, which touch nothing outside it. */
    static String style() {
        try (InputStream rules = Objects.requireNonNull(ModelMap.class.getResourceAsStream("map.css"))) {
            ByteArrayOutputStream text = new ByteArrayOutputStream();
            byte[] piece = new byte[4096];
            for (int count = rules.read(piece); count >= 0; count = rules.read(piece)) {
                text.write(piece, 0, count);
            }
            return new String(text.toByteArray(), UTF_8);
        } catch (IOException e) {
            throw FileFailure.reading("the map's style sheet", e);
        }
    }

    /** One element, of the class {@code pleat-map}. */
    String fragment(String markup) {
        Html html = new Html();
        BlockGrid grid = new BlockGrid(layers, html);
        html.add(
                "<article class=\"pleat-map\">\n<header><h1>{}</h1><p>{} · {} {} · {} dense parameters</p></header>\n",
                name,
                architecture,
                grid.blocks(),
                grid.blocks() == 1 ? "block" : "blocks",
                Words.count(totals.dense().parameters()));
        figures(html);
        html.add(markup);
        legend(html);
        grid.draw();
        table(html);
        return html.add("</article>\n").toString();
    }

    private void figures(Html html) {
        Layer.Dense dense = totals.dense();
        html.add("<dl class=\"figures\">\n");
        figure(
                html,
                "Weights",
                Words.bytes(totals.bytes()),
                totals.bytes(),
                dense.bytes(),
                Words.bytes(dense.bytes()) + " dense");
        figure(
                html,
                "Multiplies per token",
                Words.count(totals.multiplies()),
                totals.multiplies(),
                dense.multiplies(),
                Words.count(dense.multiplies()) + " dense");
        figure(
                html,
                "Bits per parameter",
                Words.decimal(8.0 * totals.bytes() / dense.parameters(), 1),
                totals.bytes(),
                2 * dense.parameters(),
                Words.bytes(2 * dense.parameters()) + " at 16 bits");
        html.add("</dl>\n");
    }

    private static void figure(Html html, String title, String value, long part, long whole, String reference) {
        html.add(
                "<div><dt>{}</dt><dd><b>{}</b><span class=\"meter\"><i style=\"width:{}\"></i></span>{} of {}</dd></div>\n",
                title,
                value,
                Words.length(Math.min(part, whole), whole),
                Words.percent(part, whole),
                reference);
    }

    private void legend(Html html) {
        Map<Layer.Kind, Long> bytes = new EnumMap<>(Layer.Kind.class);
        layers.forEach(layer -> layer.parts().forEach(part -> bytes.merge(part.kind(), part.bytes(), Long::sum)));
        html.add("<h2>Bytes by form</h2>\n<div class=\"shares\" aria-hidden=\"true\">");
        bytes.forEach((kind, size) -> html.add(
                "<i class=\"{}\" style=\"width:{}\"></i>", Words.cssClass(kind), Words.length(size, totals.bytes())));
        html.add("</div>\n<ul class=\"legend\">\n");
        bytes.forEach((kind, size) -> {
            if (size > 0) {
                html.add(
                        "<li><i class=\"{}\"></i>{} <span>{}</span></li>\n",
                        Words.cssClass(kind),
                        Words.title(kind),
                        Words.bytes(size));
            }
        });
        if (bytes.containsKey(Layer.Kind.TRANSFORM)) {
            html.add("<li><span class=\"turned\"></span> Run-time transform</li>\n");
        }
        long dropped = layers.stream().filter(layer -> layer.parts().isEmpty()).count();
        if (dropped > 0) {
            html.add("<li><i class=\"dropped\"></i>{} dropped</li>\n", dropped);
        }
        html.add("</ul>\n");
    }

    private void table(Html html) {
        html.add(
                "<details><summary>All {} layers</summary><div class=\"scroll\" tabindex=\"0\"><table>\n",
                layers.size());
        html.add("<tr><th>Layer<th>Inputs<th>Outputs<th>Bytes<th>Multiplies<th>Form<th>Kernel\n");
        for (Layer layer : layers) {
            html.add(
                    "<tr><td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}\n",
                    layer.name(),
                    Words.whole(layer.inputs()),
                    Words.whole(layer.outputs()),
                    Words.whole(layer.bytes()),
                    Words.whole(layer.multiplies()),
                    layer.form(),
                    layer.kernel());
        }
        html.add("</table></div></details>\n");
    }
}
