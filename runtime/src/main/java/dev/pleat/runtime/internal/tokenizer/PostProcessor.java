package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a tokenizer.json's post-processor puts around one text, and around two. */
final class PostProcessor {
    private Template single = Template.NOTHING;
    private @Nullable PairTemplate pair;
    private int markers;

    PostProcessor(List<Options> steps, int vocabularySize) {
        for (Options step : steps) {
            switch (step.type()) {
                case "ByteLevel" -> StepSections.ignoreByteLevelOptions(step);
                case "TemplateProcessing" -> spelledOut(step);
                case "RobertaProcessing", "BertProcessing" -> classic(step);
                default -> throw step.unsupportedType();
            }
            step.refuseUnknownKeys();
        }
        int[] none = {};
        for (int id : single.around(
                pair == null ? none : pair.around(none, none, Integer.MAX_VALUE).ids())) {
            if (id >= vocabularySize) {
                throw Refusal.damaged("its post_processor adds the id " + id + ", which is not in the vocabulary");
            }
        }
    }

    Template single() {
        return single;
    }

    /** Null if it has none, or one that an encoder could not take. */
    @Nullable
    PairTemplate pair() {
        return markers == 1 ? pair : null;
    }

    private void classic(Options step) {
        step.ignore("trim_offsets", "add_prefix_space");
        int[] first = {markerId(step, "cls")};
        int[] last = {markerId(step, "sep")};
        boolean bert = step.type().equals("BertProcessing");
        single = single.inside(new Template(first, last));
        pair = new PairTemplate(first, bert ? last : new int[] {last[0], last[0]}, last, bert);
        markers++;
    }

    /** The id from a pair such as {@code ["<s>", 0]}. */
    private static int markerId(Options step, String key) {
        JsonArray pair = step.array(key);
        if (pair.size() != 2) {
            throw step.unsupportedValue(key);
        }
        return step.count(key, pair.get(1));
    }

    private void spelledOut(Options step) {
        step.ignore("special_tokens");
        List<int[]> runs = runs(step, "single", new StringBuilder());
        if (runs.size() != 2) {
            throw step.unsupportedValue("single");
        }
        single = single.inside(new Template(runs.get(0), runs.get(1)));
        markers++;
        if (step.has("pair")) {
            StringBuilder shape = new StringBuilder();
            runs = runs(step, "pair", shape);
            boolean typed = shape.toString().matches("0*A0+B1+");
            if (typed || shape.toString().matches("0*A0+B0+")) {
                pair = new PairTemplate(runs.get(0), runs.get(1), runs.get(2), typed);
            }
        }
    }

    /**
     * The ids before, between and after the texts.
     *
     * @param shape gets each text's letter, and each piece's type
     */
    private static List<int[]> runs(Options step, String key, StringBuilder shape) {
        List<int[]> runs = new ArrayList<>();
        IntList run = new IntList();
        for (JsonElement element : step.array(key)) {
            Options piece = new Options("template piece", element);
            boolean isText = piece.has("Sequence");
            Options part = piece.object(isText ? "Sequence" : "SpecialToken");
            shape.append(isText ? part.string("id") : "").append(part.has("type_id") ? part.count("type_id") : 0);
            if (isText) {
                runs.add(run.toArray());
                run.truncate(0);
                continue;
            }
            Options token = step.object("special_tokens").object(part.string("id"));
            for (JsonElement id : token.array("ids")) {
                run.add(token.count("ids", id));
            }
            if (run.size() + shape.length() > StepSections.MAX_GROWTH) {
                throw Refusal.unsupported("a template of more than " + StepSections.MAX_GROWTH + " ids");
            }
        }
        runs.add(run.toArray());
        return runs;
    }
}
