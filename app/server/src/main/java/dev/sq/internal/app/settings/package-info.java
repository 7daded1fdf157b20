/** A node's settings, each a flag and a variable, and how their values are written. */
@NullMarked
package dev.sq.internal.app.settings;

import org.jspecify.annotations.NullMarked;
