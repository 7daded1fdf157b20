/** The entry point of the {@code sq} command. */
@NullMarked
package dev.sq.internal.app;

import org.jspecify.annotations.NullMarked;
