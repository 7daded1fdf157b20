/** HTTP: health checks, SQL, the lake's requests and its Iceberg catalog. It translates, and leaves the rules to the lake. */
@NullMarked
package dev.sq.internal.http;

import org.jspecify.annotations.NullMarked;
