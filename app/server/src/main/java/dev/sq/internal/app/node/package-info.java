/** The only place where the parts of a node are wired together. */
@NullMarked
package dev.sq.internal.app.node;

import org.jspecify.annotations.NullMarked;
