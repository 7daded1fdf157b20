/**
 * Everything through which the core meets the world. State lives on an {@link dev.sq.internal.io.EventLoop}; whatever
 * may block is a job, which touches none of that state and whose result comes back as a promise.
 */
@NullMarked
package dev.sq.internal.io;

import org.jspecify.annotations.NullMarked;
