package dev.pleat.server.internal.http;

import java.time.Duration;

/** @param capacity the most answers that may be running or waiting */
public record Limits(int capacity, int bodyBytes, Duration clientTimeout, Duration drainTime) {}
