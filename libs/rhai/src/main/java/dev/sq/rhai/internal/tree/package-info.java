/** The compiler, and the tree of nodes that it builds and that runs. A tree is immutable but for caches that threads may race on. */
@NullMarked
package dev.sq.rhai.internal.tree;

import org.jspecify.annotations.NullMarked;
