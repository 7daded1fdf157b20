package dev.sq.internal.backup;

import dev.sq.internal.io.ObjectStore;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;

/** The object store that an operator has named, if any. */
public interface StoreLocation {
    boolean isSet();

    /** Empty if there is no store. */
    String url();

    /** Uses a folder store that a data folder names, unless another store is set. A bucket needs more than its URL. */
    void fallBackOn(String lastUsedUrl);

    /** Refuses a store that is set up wrongly. One that is merely down is used once it is back. */
    Optional<ObjectStore> open(Map<String, String> environment, boolean wasUsedBefore) throws IOException;
}
