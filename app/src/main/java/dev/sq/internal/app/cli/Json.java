package dev.sq.internal.app.cli;

import picocli.CommandLine.Option;

/** The flag that turns a command's result into JSON. */
final class Json {
    @Option(names = "--json", description = "Print JSON.")
    boolean wanted;
}
