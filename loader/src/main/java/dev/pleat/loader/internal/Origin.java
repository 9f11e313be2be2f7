package dev.pleat.loader.internal;

import org.jspecify.annotations.Nullable;

/**
 * Where a model came from.
 *
 * @param source the hub id or file name of the uncompressed model
 * @param recipe the compression steps that it has been through, or empty
 */
public record Origin(String source, @Nullable String licence, String recipe) {}
