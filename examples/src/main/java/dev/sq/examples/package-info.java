/** Small programs that use the SDK as any application would. */
@NullMarked
package dev.sq.examples;

import org.jspecify.annotations.NullMarked;
