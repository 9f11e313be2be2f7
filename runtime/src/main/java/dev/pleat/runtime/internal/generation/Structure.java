package dev.pleat.runtime.internal.generation;

import dev.pleat.runtime.internal.grammar.Lexicon;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.tools.CallGrammar;
import org.jspecify.annotations.Nullable;

/**
 * The form that one answer is held to.
 *
 * @param calls null unless it may call tools
 */
record Structure(Rule rule, Lexicon lexicon, @Nullable CallGrammar calls) {}
