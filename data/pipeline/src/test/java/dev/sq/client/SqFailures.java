package dev.sq.client;

import dev.sq.proto.v1.ErrorReason;

/** Lets a fake cluster fail as the SDK does, whose exceptions only its own package can make. */
public final class SqFailures {
    private SqFailures() {}

    public static SqException of(ErrorReason reason, String message) {
        return new SqException(reason, message);
    }
}
