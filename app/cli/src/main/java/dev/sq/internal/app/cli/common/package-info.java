/** What the commands share. Results go to standard output, and progress and errors to standard error. */
@NullMarked
package dev.sq.internal.app.cli.common;

import org.jspecify.annotations.NullMarked;
