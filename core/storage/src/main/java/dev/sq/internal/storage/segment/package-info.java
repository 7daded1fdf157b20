/** The files of a partition, one class for each format. Blocking code, for use in jobs. */
@NullMarked
package dev.sq.internal.storage.segment;

import org.jspecify.annotations.NullMarked;
