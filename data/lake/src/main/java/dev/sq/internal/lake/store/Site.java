package dev.sq.internal.lake.store;

import java.util.Optional;

/**
 * Where this process expects the lake, and the key that it was given for it.
 *
 * @param isShared whether the user chose the store, and so other machines can be expected to reach it
 */
public record Site(String storeUrl, boolean isShared, Store.Opener opener, Optional<String> key) {}
