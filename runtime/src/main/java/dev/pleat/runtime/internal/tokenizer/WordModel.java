package dev.pleat.runtime.internal.tokenizer;

import java.util.function.Consumer;

/** The step that cuts words into tokens: what tokenizer.json calls the model. */
interface WordModel {
    Vocabulary vocabulary();

    /** An encoder for the words of one text, which appends their ids to {@code output} and owns its scratch memory. */
    Consumer<String> encoderInto(IntList output);
}
