package dev.pleat.loader.internal.map;

import dev.pleat.runtime.Layer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The map itself: a row for each block and a column for each projection, with area in proportion to bytes. */
final class BlockGrid {
    private static final Pattern IN_BLOCK = Pattern.compile("blocks\\.([0-9]+)\\.(.+)");
    private static final List<String> ROLES = Arrays.asList(
            "attention.query",
            "attention.key",
            "attention.value",
            "attention.output",
            "mlp.gate",
            "mlp.up",
            "mlp.down");

    /** A table that outweighs more blocks than this would push them off the screen. */
    private static final int MOST_ROWS = 10;

    private final Html html;
    private final String usualType;
    private final List<Layer> before = new ArrayList<>();
    private final List<Layer> after = new ArrayList<>();
    private final Map<String, Map<String, Layer>> blocks = new LinkedHashMap<>();

    /** The bytes that each column's width stands for. */
    private final Map<String, Long> columns = new LinkedHashMap<>();

    BlockGrid(List<Layer> layers, Html html) {
        this.html = html;
        usualType = usualType(layers);
        for (Layer layer : layers) {
            Matcher name = IN_BLOCK.matcher(layer.name());
            if (name.matches() && !name.group(2).startsWith("memory.")) {
                blocks.computeIfAbsent(name.group(1), number -> new HashMap<>()).put(name.group(2), layer);
            } else if (layer.parts().stream().anyMatch(part -> part.kind() != Layer.Kind.VECTOR)) {
                (blocks.isEmpty() ? before : after).add(layer);
            }
        }
        for (String role : ROLES) {
            blocks.values().stream()
                    .filter(block -> block.containsKey(role))
                    .mapToLong(block -> Tile.extent(block.get(role)))
                    .max()
                    .ifPresent(bytes -> columns.put(role, bytes));
        }
    }

    private static String usualType(List<Layer> layers) {
        Map<String, Integer> counts = new TreeMap<>();
        layers.forEach(layer -> Words.types(layer.form()).forEach(type -> counts.merge(type, 1, Integer::sum)));
        return counts.keySet().stream().max(Comparator.comparing(counts::get)).orElse("");
    }

    int blocks() {
        return blocks.size();
    }

    void draw() {
        long rowBytes =
                Math.max(1, columns.values().stream().mapToLong(Long::longValue).sum());
        html.add("""
                <h2>Map</h2>
                <p class="hint">Area is bytes, and an outline is the same layer as one dense matrix. Labels give the rank (r) \
                or the share of zeros, and values are <b>{}</b> unless a label says otherwise. \
                Point at a layer, tap it or tab to it for details.</p>
                """, usualType);
        html.add(
                "<div class=\"grid\" style=\"--columns:{}\">\n",
                columns.values().stream()
                        .map(bytes -> "minmax(1.1rem," + Words.decimal(100.0 * bytes / rowBytes, 2) + "fr)")
                        .collect(Collectors.joining(" ")));
        before.forEach(layer -> outer(layer, rowBytes));
        html.add("<div class=\"row titles\" aria-hidden=\"true\"><span></span>");
        for (String role : columns.keySet()) {
            String title = role.substring(role.indexOf('.') + 1);
            html.add("<span><b>{}<span>{}</span></b></span>", title.substring(0, 1), title.substring(1));
        }
        html.add("</div>\n");
        blocks.forEach(this::block);
        after.forEach(layer -> outer(layer, rowBytes));
        html.add("</div>\n");
    }

    /** A table or head: as wide as its share of a row, or as tall as the rows that it would fill. */
    private void outer(Layer layer, long rowBytes) {
        double rows = (double) Tile.extent(layer) / rowBytes;
        boolean tied = Tile.isTied(layer);
        String caption = layer.name() + " · " + (tied ? "tied to the token table" : Words.bytes(layer.bytes()))
                + (rows > MOST_ROWS
                        ? " · drawn at " + Words.percent(MOST_ROWS * rowBytes, Tile.extent(layer)) + " of scale"
                        : "");
        html.add(
                "<div class=\"outer\" style=\"--rows:{}\"><p>{}</p>",
                Words.decimal(Math.max(1, Math.min(MOST_ROWS, rows)), 2),
                caption);
        new Tile(layer, null, usualType)
                .draw(html, tied ? Tile.extent(layer) : Math.max(rowBytes, Tile.extent(layer)), false);
        html.add("</div>\n");
    }

    private void block(String number, Map<String, Layer> layers) {
        html.add("<div class=\"row\"><span class=\"number\">{}</span>", number);
        String dropped = "";
        for (Map.Entry<String, Long> column : columns.entrySet()) {
            String role = column.getKey();
            String sublayer = role.substring(0, role.indexOf('.'));
            Layer layer = layers.get(role);
            if (layer != null) {
                new Tile(layer, layers.get(role + "Turn"), usualType)
                        .draw(html, column.getValue(), sublayer.equals("mlp"));
            } else if (!layers.containsKey(sublayer)) {
                html.add("<span></span>");
            } else if (!dropped.equals(sublayer)) {
                dropped = sublayer;
                long span = columns.keySet().stream()
                        .filter(other -> other.startsWith(sublayer))
                        .count();
                html.add(
                        "<span class=\"dropped\" style=\"grid-column:span {}\"><span>{} </span>dropped</span>",
                        span,
                        sublayer.equals("mlp") ? "MLP" : sublayer);
            }
        }
        html.add("</div>\n");
    }
}
