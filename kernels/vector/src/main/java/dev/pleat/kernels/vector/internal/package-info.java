/**
 * Kernels on the Vector API.
 *
 * <p>They repeat themselves on purpose. A vector stays in a register only while C2 inlines everything that touches it,
 * so no method here takes or returns a vector, and each keeps to a few dozen vector operations. They also avoid what
 * gives other bits once compiled, such as float reductions and {@code lanewise(EXP)}.
 */
package dev.pleat.kernels.vector.internal;
