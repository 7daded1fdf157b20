/** Leader election on an SQ cluster. */
@NullMarked
package dev.sq.leases;

import org.jspecify.annotations.NullMarked;
