package dev.sq.internal.record;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A named value attached to a message. */
public record RecordHeader(String key, @Nullable ByteBuffer value) {}
