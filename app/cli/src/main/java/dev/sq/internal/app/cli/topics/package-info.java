/** The commands that manage topics and their consumer groups. */
@NullMarked
package dev.sq.internal.app.cli.topics;

import org.jspecify.annotations.NullMarked;
