/** HTTP: messages, the console, health checks, SQL and the lake. It translates, and reaches the broker only as a client. */
@NullMarked
package dev.sq.internal.http;

import org.jspecify.annotations.NullMarked;
