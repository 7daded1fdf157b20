/** {@code sq apply}: reads {@code sq.yaml}, compares it with a cluster, and makes the changes. It is a client of the cluster. */
@NullMarked
package dev.sq.internal.apply;

import org.jspecify.annotations.NullMarked;
