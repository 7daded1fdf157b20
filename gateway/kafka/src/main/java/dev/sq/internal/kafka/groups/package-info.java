/** The Kafka requests of consumer groups: membership and committed offsets. */
@NullMarked
package dev.sq.internal.kafka.groups;

import org.jspecify.annotations.NullMarked;
