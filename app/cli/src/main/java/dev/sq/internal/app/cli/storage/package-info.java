/** The commands that work on data folders and objects, with no cluster running. */
@NullMarked
package dev.sq.internal.app.cli.storage;

import org.jspecify.annotations.NullMarked;
