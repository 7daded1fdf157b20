/** From text to a syntax tree. It checks the form of a script, and knows nothing of variables or functions. */
@NullMarked
package dev.sq.rhai.internal.syntax;

import org.jspecify.annotations.NullMarked;
