/** The Kafka requests that describe the cluster, and that manage topics and their settings. */
@NullMarked
package dev.sq.internal.kafka.admin;

import org.jspecify.annotations.NullMarked;
