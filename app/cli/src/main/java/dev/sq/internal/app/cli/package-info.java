/** The root of the command line. Each group of commands has a package below it. */
@NullMarked
package dev.sq.internal.app.cli;

import org.jspecify.annotations.NullMarked;
