/** Reads files and standard input to the same text, however they were saved. */
@NullMarked
package dev.sq.internal.app.cli.text;

import org.jspecify.annotations.NullMarked;
