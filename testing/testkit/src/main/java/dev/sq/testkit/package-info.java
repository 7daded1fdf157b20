/** A real SQ node inside a test's own JVM. */
@NullMarked
package dev.sq.testkit;

import org.jspecify.annotations.NullMarked;
