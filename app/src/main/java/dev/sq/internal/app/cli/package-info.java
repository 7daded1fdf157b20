/** The commands. Results go to standard output, and progress and errors to standard error. */
@NullMarked
package dev.sq.internal.app.cli;

import org.jspecify.annotations.NullMarked;
