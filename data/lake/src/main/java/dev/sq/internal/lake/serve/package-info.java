/** What users can ask of the lake, for a gateway to translate. */
@NullMarked
package dev.sq.internal.lake.serve;

import org.jspecify.annotations.NullMarked;
