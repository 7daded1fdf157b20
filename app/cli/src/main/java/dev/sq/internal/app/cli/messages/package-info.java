/** The commands that publish and consume. */
@NullMarked
package dev.sq.internal.app.cli.messages;

import org.jspecify.annotations.NullMarked;
