package dev.sq.internal.io;

import java.util.random.RandomGenerator;

/**
 * One node's view of its machine. Each kind of job has its own threads, so that a slow reader or an object store that
 * is down cannot delay a sync.
 *
 * @param consensusLoop a second loop, on which tasks may block, for the consensus library
 * @param random only for use on {@code loop}
 * @param files only for use in jobs and on {@code consensusLoop}
 * @param commits only for the commit log, whose one job at a time must never wait for a thread
 */
public record Io(
        EventLoop loop,
        EventLoop consensusLoop,
        Clock clock,
        RandomGenerator random,
        FileSystem files,
        Jobs commits,
        Jobs writes,
        Jobs reads,
        Jobs uploads,
        Jobs downloads) {}
