package dev.pleat.loader.internal.manifest;

import com.google.gson.JsonObject;
import dev.pleat.kernels.internal.encoding.Packed;

/** How a .pleat file's manifest describes a packed matrix. */
public final class ShapeJson {
    private ShapeJson() {}

    public static JsonObject write(Packed.Shape shape) {
        return new Fields()
                .put("rows", shape.rows())
                .put("columns", shape.columns())
                .put("encoding", EncodingJson.write(shape.encoding()))
                .putUnless("order", shape.layout(), Packed.Layout.STRIPS)
                .toJson();
    }

    public static Packed.Shape read(Node node) {
        node.only("rows", "columns", "encoding", "order");
        Node order = node.get("order");
        return node.build(() -> new Packed.Shape(
                node.get("rows").integer(1, Packed.MAX_ROWS),
                node.get("columns").integer(1, Packed.MAX_COLUMNS),
                EncodingJson.read(node.get("encoding")),
                order.isPresent() ? order.constant("order", Packed.Layout.class) : Packed.Layout.STRIPS));
    }
}
