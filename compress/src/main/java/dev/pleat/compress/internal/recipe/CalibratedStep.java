package dev.pleat.compress.internal.recipe;

/** A step that needs calibration text and OpenBLAS. The pipeline prepares both before any step runs. */
@FunctionalInterface
public interface CalibratedStep extends Step {}
