/** A running script: its budget, frames, functions, modules and operators. It knows nothing of the tree that it runs. */
@NullMarked
package dev.sq.rhai.internal.runtime;

import org.jspecify.annotations.NullMarked;
