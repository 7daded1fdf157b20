/** One node of a cluster, put together from the packages below. A single node is a cluster of one. */
@NullMarked
package dev.sq.internal.cluster;

import org.jspecify.annotations.NullMarked;
