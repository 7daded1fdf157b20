/** Agreement on the metadata. The only package that knows MicroRaft, which runs on the loop that may block. */
@NullMarked
package dev.sq.internal.cluster.consensus;

import org.jspecify.annotations.NullMarked;
