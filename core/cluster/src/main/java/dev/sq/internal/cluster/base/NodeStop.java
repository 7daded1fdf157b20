package dev.sq.internal.cluster.base;

/**
 * Why a node cannot go on.
 *
 * @param failed false if it was removed from the cluster on purpose
 */
public record NodeStop(boolean failed, String reason) {}
