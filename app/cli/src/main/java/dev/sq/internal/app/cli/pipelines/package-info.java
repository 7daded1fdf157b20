/** The commands that operate pipelines and try out their scripts. */
@NullMarked
package dev.sq.internal.app.cli.pipelines;

import org.jspecify.annotations.NullMarked;
