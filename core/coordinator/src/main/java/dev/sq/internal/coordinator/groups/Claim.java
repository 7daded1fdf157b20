package dev.sq.internal.coordinator.groups;

/**
 * Who the caller says that it is in a classic group.
 *
 * @param instanceId empty unless it is a static member
 */
public record Claim(String memberId, String instanceId, int generation) {}
