/** Settings, names and errors that every other package of the cluster uses. */
@NullMarked
package dev.sq.internal.cluster.base;

import org.jspecify.annotations.NullMarked;
