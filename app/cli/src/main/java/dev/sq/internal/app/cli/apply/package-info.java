/** The command that makes a cluster match {@code sq.yaml}. */
@NullMarked
package dev.sq.internal.app.cli.apply;

import org.jspecify.annotations.NullMarked;
