/** The Rhai scripting language. Start with {@link dev.sq.rhai.Engine}. */
@NullMarked
package dev.sq.rhai;

import org.jspecify.annotations.NullMarked;
