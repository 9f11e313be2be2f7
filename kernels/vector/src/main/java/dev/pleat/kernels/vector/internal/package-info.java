/**
 * Kernels on the Vector API.
 *
 * <p>A vector stays in a register only while C2 inlines everything that touches it, which it will not promise for a
 * method that takes or returns one. So the kernels that read weights are not assembled from helpers at run time: a
 * {@link dev.pleat.kernels.vector.internal.Routine} writes each as one flat method of Vector API calls, the first time
 * that an encoding is used, with that encoding's shifts and masks as constants.
 *
 * <p>No kernel uses what gives other bits once compiled, such as float reductions and {@code lanewise(EXP)}.
 */
package dev.pleat.kernels.vector.internal;
