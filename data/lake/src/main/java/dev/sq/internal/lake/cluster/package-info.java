/** All that the lake asks of a cluster: a registry, topics and leases. Only this package calls the SDK. */
@NullMarked
package dev.sq.internal.lake.cluster;

import org.jspecify.annotations.NullMarked;
