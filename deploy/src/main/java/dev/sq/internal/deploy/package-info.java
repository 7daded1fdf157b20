/**
 * Builds the container image as a chain of steps, each cached by the content of its inputs. It runs Maven, jlink and ldd,
 * and uses none of SQ's other code.
 */
@NullMarked
package dev.sq.internal.deploy;

import org.jspecify.annotations.NullMarked;
