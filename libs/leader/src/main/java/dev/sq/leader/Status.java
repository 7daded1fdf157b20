package dev.sq.leader;

/** What a candidate is at the moment. */
public enum Status {
    LEADER,
    CANDIDATE
}
