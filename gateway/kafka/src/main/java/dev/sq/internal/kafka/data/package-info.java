/** The Kafka requests that write and read a partition's log. */
@NullMarked
package dev.sq.internal.kafka.data;

import org.jspecify.annotations.NullMarked;
