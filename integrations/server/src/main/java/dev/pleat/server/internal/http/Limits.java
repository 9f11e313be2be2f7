package dev.pleat.server.internal.http;

import java.time.Duration;

/** What one server allows. Its capacity is the most answers that may be running or waiting. */
public record Limits(int capacity, int bodyBytes, Duration clientTimeout, Duration drainTime) {}
