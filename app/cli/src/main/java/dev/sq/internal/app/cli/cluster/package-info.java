/** The commands that run nodes, show their state, and say who may call them. */
@NullMarked
package dev.sq.internal.app.cli.cluster;

import org.jspecify.annotations.NullMarked;
