/**
 * The Java SDK. Start from {@link dev.sq.client.Producer}, {@link dev.sq.client.Consumer}, {@link dev.sq.client.Admin}
 * or {@link dev.sq.client.Registry}. Each takes one or more {@code host:port} addresses separated by commas, learns the
 * rest of the cluster from them, and fails over by itself. Failures are {@link dev.sq.client.SqException}s.
 */
@NullMarked
package dev.sq.client;

import org.jspecify.annotations.NullMarked;
