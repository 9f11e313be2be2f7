package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.HiddenStates;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.calibration.Probe;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Shows a model's layers with their inputs. Asking for statistics in the order that the layers run is fastest. */
public final class Observer {
    private final Transformer source;
    private final Memory memory;
    private final HiddenStates ours;
    private final HiddenStates theirs;
    private final boolean tempered;
    private final Map<Form, Slot> firstUses = new HashMap<>();

    /** The inputs that were last asked for, by the forms that lead to them. Only one tap's are held. */
    private final Map<List<List<Form>>, Inputs> recent = new HashMap<>();

    private List<Object> recentTap = List.of();

    /** @param tempered see {@link Inputs} */
    public Observer(Transformer source, Calibration calibration, Memory memory, boolean tempered) {
        this.source = source;
        this.memory = memory;
        this.tempered = tempered;
        ours = new HiddenStates(calibration);
        theirs = new HiddenStates(calibration);
        for (int block = 0; block <= source.blocks().size(); block++) {
            Slot.in(source, block).forEach(slot -> firstUses.putIfAbsent(slot.get(source), slot));
        }
    }

    /** Where the matrix in this slot first runs. */
    Slot firstUse(Slot slot) {
        return Objects.requireNonNull(firstUses.get(slot.get(source)));
    }

    /** The layers of one block, apart from those that ran before. Their statistics last as long as they do. */
    public List<Layer> layers(int block) {
        return Slot.in(source, block).stream()
                .filter(slot -> firstUse(slot).equals(slot))
                .map(slot -> layer(source, slot))
                .toList();
    }

    /** The layers at one depth of a model that is the source up to there. */
    public List<Layer> layers(Transformer variant, int depth) {
        Map<List<Form>, Inputs> shared = new HashMap<>();
        return Slot.in(variant, depth / 2).stream()
                .filter(slot -> slot.depth() == depth)
                .map(slot -> {
                    Packed stored = slot.get(variant).matrices().getFirst();
                    Stepper.Tap tap = slot.role().tap();
                    List<Form> through = Forms.before(slot.map(variant), slot.path());
                    Supplier<Inputs> own = () -> {
                        Probe probe = new Probe(ours, variant, depth, tap, through);
                        return new Inputs(slot.name(variant), probe, probe, tempered);
                    };
                    Inputs inputs =
                            tap == Stepper.Tap.INNER ? own.get() : shared.computeIfAbsent(through, _ -> own.get());
                    return new Layer(
                            slot.name(variant),
                            slot.block(),
                            slot.role(),
                            stored,
                            inputs,
                            false,
                            Packer.like(stored, memory));
                })
                .toList();
    }

    /** Every block's layers, for their names and sizes. */
    public List<Layer> layers() {
        return IntStream.range(0, source.blocks().size())
                .boxed()
                .flatMap(block -> layers(block).stream())
                .toList();
    }

    /** The token table as a layer of the head, if the two are tied. */
    public Optional<Layer> tiedTable() {
        return layers(source.blocks().size()).stream()
                .filter(layer -> layer.stored().equals(source.embedding().tokens()))
                .findFirst();
    }

    /** A layer of the source, with the inputs that it has in a model that is partly compressed. */
    Layer layer(Transformer model, Slot slot) {
        Packed stored = slot.get(source).matrices().getFirst();
        Stepper.Tap tap = slot.role().tap();
        List<Form> through = Forms.before(slot.map(model), slot.path());
        List<Form> sourceThrough = Forms.before(slot.map(source), slot.path());
        if (!recentTap.equals(List.of(slot.depth(), tap))) {
            recentTap = List.of(slot.depth(), tap);
            recent.clear();
        }
        Inputs inputs = recent.computeIfAbsent(
                List.of(through, sourceThrough),
                _ -> inputs(slot.name(source), model, slot.depth(), tap, through, sourceThrough));
        return new Layer(
                slot.name(source),
                slot.block(),
                slot.role(),
                stored,
                inputs,
                feedsHidden(slot),
                Packer.like(stored, memory));
    }

    /** What a sublayer's last map reads, before any transform in its form. */
    public Inputs inner(Transformer model, int depth) {
        return inputs("block " + depth / 2, model, depth, Stepper.Tap.INNER, List.of(), List.of());
    }

    /** Has the compressed stream go on from where the source's is before a block. */
    void rejoin(int block) {
        ours.copy(theirs, source, 2 * block);
    }

    private Inputs inputs(
            String name, Transformer model, int depth, Stepper.Tap tap, List<Form> through, List<Form> sourceThrough) {
        return new Inputs(
                name,
                new Probe(ours, model, depth, tap, through),
                new Probe(theirs, source, depth, tap, sourceThrough),
                tempered);
    }

    private boolean feedsHidden(Slot slot) {
        if (slot.role().tap() != Stepper.Tap.INNER) {
            return false;
        }
        Block block = source.blocks().get(slot.block());
        Residual<?> residual = Objects.requireNonNull(slot.role().isMlp() ? block.mlp() : block.attention());
        return residual.after() == null && Forms.isLast(slot.map(source), slot.path());
    }
}
