/**
 * The one path by which clients read partitions, whatever their protocol. It gives stored bytes, and never looks at a
 * message, so filtering and converting are left to the caller's threads.
 */
@NullMarked
package dev.sq.internal.broker.read;

import org.jspecify.annotations.NullMarked;
