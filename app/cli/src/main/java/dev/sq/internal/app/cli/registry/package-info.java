/** The commands that read the registry and elect a leader on it. */
@NullMarked
package dev.sq.internal.app.cli.registry;

import org.jspecify.annotations.NullMarked;
