package dev.sq.internal.app;

import dev.sq.internal.app.cli.SqCommand;
import dev.sq.internal.app.cli.common.Terminal;
import java.io.FileDescriptor;
import java.io.FileOutputStream;

/** Starts the command line with the process's own streams and variables. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        Terminal terminal = new Terminal(
                System.in,
                new FileOutputStream(FileDescriptor.out),
                new FileOutputStream(FileDescriptor.err),
                System.getenv());
        System.exit(SqCommand.execute(terminal, arguments));
    }
}
