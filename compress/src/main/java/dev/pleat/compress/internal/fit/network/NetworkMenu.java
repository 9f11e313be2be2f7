package dev.pleat.compress.internal.fit.network;

import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.network.Frontier;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Table;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A network's units: each matrix and table, with no other structure to choose. */
final class NetworkMenu {
    /** The Gram matrix of more inputs than this takes too much memory. */
    private static final int MOST_OBSERVED = 8192;

    /** @param node the number of the node that reads it whole, or −1 if it lies within a form or a loop, or is shared */
    record Place(Packed stored, int node) {}

    private final Graph graph;
    private final List<Place> places = new ArrayList<>();
    private final List<List<Variant>> units = new ArrayList<>();
    private final long fileBytes;

    NetworkMenu(StoredNetwork source, Machine machine, Map<String, Tensor> sample) {
        graph = source.definition().graph();
        fileBytes = PleatFileWriter.prepare(source).bytes();
        Map<Packed, Long> uses = graph.allNodes().stream()
                .flatMap(NetworkMenu::matrices)
                .collect(Collectors.groupingBy(stored -> stored, Collectors.counting()));
        Set<Packed> seen = new HashSet<>();
        Frontier values = new Frontier(machine, graph, List.of(sample));
        for (int i = 0; i < graph.nodes().size(); i++) {
            Node node = graph.nodes().get(i);
            boolean product = node.op().equals(Node.CONV) || node.op().equals(Node.LINEAR);
            double vectors = 1;
            if (product) {
                values.advance(graph.neededFrom(i));
                vectors = (double) values.peek(List.of(node), node.output(0))
                                .apply(0)
                                .size()
                        / node.get(Node.WEIGHTS, Linear.class).outputs();
            }
            values.queue(List.of(node));
            for (Node inner : graph.withNodes(List.of(node)).allNodes()) {
                for (Packed stored : matrices(inner).filter(seen::add).toList()) {
                    boolean whole = product
                            && node.get(Node.WEIGHTS, Linear.class).form().equals(Packer.form(stored));
                    boolean observed = whole
                            && vectors > 0
                            && uses.getOrDefault(stored, 0L) == 1
                            && stored.columns() <= MOST_OBSERVED;
                    add(inner, new Place(stored, observed ? i : -1), inner.op().equals(Node.LOOKUP) ? 0 : vectors);
                }
            }
        }
    }

    /** Those that are sparse stay as they are, since rounding would fill in their zeros. */
    private static Stream<Packed> matrices(Node node) {
        return Stream.concat(
                        node.all(Linear.class).values().stream()
                                .flatMap(linear -> linear.form().leaves().stream())
                                .filter(dev.pleat.runtime.internal.form.Matrix.class::isInstance)
                                .map(leaf -> leaf.matrices().getFirst()),
                        node.all(Table.Stored.class).values().stream().map(Table.Stored::packed))
                .filter(stored -> !stored.isSparse());
    }

    /** Names are numbered, since nodes need not have different ones. */
    private void add(Node node, Place place, double vectors) {
        Packed stored = place.stored();
        String name = units.size() + " " + node.name();
        List<Format> formats =
                Format.orStored(place.node() < 0 ? Format.dense(stored.columns()) : Format.all(stored.shape()));
        Site site = new Site(
                name + " weights",
                vectors == 0 ? Site.TABLE : node.op(),
                stored.shape(),
                stored.bytes(),
                vectors,
                place.node() < 0 ? null : "input",
                formats);
        places.add(place);
        units.add(List.of(new Variant(units.size(), name, Variant.Basis.PLAIN, 1, false, 0, List.of(site))));
    }

    Graph graph() {
        return graph;
    }

    Place place(Variant variant) {
        return places.get(variant.unit());
    }

    Menu menu() {
        return Menu.of(List.copyOf(units), fileBytes);
    }
}
