package dev.sq.internal.storage.segment;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Acknowledged data is damaged or missing. The message says where. */
public final class DataLossException extends IOException {
    private final transient @Nullable Damage damage;

    public DataLossException(Damage damage) {
        super(damage.toString());
        this.damage = damage;
    }

    public DataLossException(String message) {
        super(message);
        this.damage = null;
    }

    /** The place, if it is in a local segment. */
    public Optional<Damage> damage() {
        return Optional.ofNullable(damage);
    }
}
