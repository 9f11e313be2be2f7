package dev.pleat.runtime;

/**
 * A table, linear map or norm of a model.
 *
 * @param name such as {@code blocks.3.attention.query}
 * @param form how it is stored
 * @param bytes its parameters, less those that it shares with an earlier layer
 * @param multiplies the multiply-adds of its matrices for one token
 * @param kernel what runs it
 */
public record Layer(String name, int inputs, int outputs, String form, long bytes, long multiplies, String kernel) {}
