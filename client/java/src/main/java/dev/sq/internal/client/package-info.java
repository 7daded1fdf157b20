/** What SQ's own workers share on top of the SDK. It is no part of the SDK's API. */
@NullMarked
package dev.sq.internal.client;

import org.jspecify.annotations.NullMarked;
