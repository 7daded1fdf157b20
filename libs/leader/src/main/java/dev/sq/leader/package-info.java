/** Leader election on leases. Start with {@link dev.sq.leader.Candidate}. */
@NullMarked
package dev.sq.leader;

import org.jspecify.annotations.NullMarked;
