/** Source text, places in it, and the error that carries them. Nothing here or below is public API. */
@NullMarked
package dev.sq.rhai.internal;

import org.jspecify.annotations.NullMarked;
