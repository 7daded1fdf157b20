/** The HTTP listener. */
@NullMarked
package dev.sq.internal.http;

import org.jspecify.annotations.NullMarked;
