/** The standard library. A function pays the run for its work, and for what it will allocate, before it does either. */
@NullMarked
package dev.sq.rhai.internal.library;

import org.jspecify.annotations.NullMarked;
