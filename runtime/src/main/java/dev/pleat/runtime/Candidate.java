package dev.pleat.runtime;

/** A token that could have come next, and the natural logarithm of its probability. */
public record Candidate(int token, double logProbability) {}
