/** A tour of SQ on a throw-away node, made of the commands that a user would type. */
@NullMarked
package dev.sq.internal.app.cli.demo;

import org.jspecify.annotations.NullMarked;
