/** Carries gRPC calls to the broker's event loop and the answers back. It translates; the rules are the broker's. */
@NullMarked
package dev.sq.internal.grpc;

import org.jspecify.annotations.NullMarked;
