/**
 * What a script computes with. Integers, floats, booleans and strings are {@code Long}, {@code Double}, {@code Boolean} and
 * {@code String}; a byte of a blob in a {@code for} loop is a {@code Byte}. Nothing here knows of a running script.
 */
@NullMarked
package dev.sq.rhai.internal.value;

import org.jspecify.annotations.NullMarked;
