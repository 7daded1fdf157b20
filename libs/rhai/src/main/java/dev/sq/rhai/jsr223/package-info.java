/** Rhai through {@code javax.script}, under the name {@code rhai}. It uses only the library's public API. */
@NullMarked
package dev.sq.rhai.jsr223;

import org.jspecify.annotations.NullMarked;
