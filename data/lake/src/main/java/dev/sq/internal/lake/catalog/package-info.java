/** What the lake keeps in the registry. It never touches the store, so any client can use it. */
@NullMarked
package dev.sq.internal.lake.catalog;

import org.jspecify.annotations.NullMarked;
