package dev.pleat.runtime;

/**
 * How far a model's predictions are from a reference model's.
 *
 * @param kl the mean Kullback-Leibler divergence from the reference to the model, in nats
 * @param top1Agreement the share of positions at which both find the same token likeliest
 */
public record Comparison(Score score, Score referenceScore, double kl, double top1Agreement) {}
