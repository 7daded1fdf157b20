/** How a data folder gets, keeps and proves its place in a cluster. */
@NullMarked
package dev.sq.internal.cluster.joining;

import org.jspecify.annotations.NullMarked;
