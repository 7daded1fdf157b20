/** A real Trino for the interop tests to start as a process. It touches nothing of SQ's. */
package dev.sq.trino;
