package dev.pleat.runtime;

/**
 * How well a model predicts a text.
 *
 * @param perplexity e to the mean negative log-likelihood of the scored tokens; lower is better
 */
public record Score(double perplexity, int scoredTokens) {}
