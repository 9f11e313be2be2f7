package dev.pleat.kernels;

/**
 * Whether a backend can run in this process.
 *
 * @param detail what it runs on if it is available, and otherwise why it is not
 */
public record BackendStatus(Backend backend, boolean available, String detail) {}
