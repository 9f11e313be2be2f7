package dev.pleat.runtime;

import java.util.List;

/**
 * One generated token.
 *
 * @param text what the token adds to the answer's text. It is empty for a marker, for part of a character or of a tool
 *     call, for what could still become a stop string, and without a tokenizer.
 * @param logProbability the model's own, before penalties, temperature and constraints; NaN unless {@link
 *     GenerationOptions.Builder#logProbabilities} asked for it
 * @param alternatives the likeliest tokens at this position, the likeliest first
 */
public record Step(int token, String text, double logProbability, List<Candidate> alternatives) {}
