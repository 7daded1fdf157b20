/** The real machine. The only package of the core that starts threads or reads the system's clock and disk. */
@NullMarked
package dev.sq.internal.io.real;

import org.jspecify.annotations.NullMarked;
